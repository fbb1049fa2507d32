package grid

import "strings"

// Transposed returns a grid whose first row is the header, and whose other
// rows are the columns of g from first on. It holds only the given rows of g, as its columns.
func (g *Grid) Transposed(header []string, rows []int, first int) (*Grid, error) {
	width := 0
	for _, i := range rows {
		width = max(width, g.Filled(i))
	}
	if err := CheckSize(width, len(rows)); err != nil {
		return nil, err
	}
	out := &Grid{Delimiter: g.Delimiter, Workbook: g.Workbook, Warnings: g.Warnings, rows: []uint32{0}}
	if out.Delimiter == ' ' { // its cells may now be blank
		out.Delimiter = '\t'
	}
	var text strings.Builder
	addRow := func(cell func(k int) string) {
		for k := range rows {
			out.starts = append(out.starts, uint32(text.Len()))
			text.WriteString(cell(k))
			text.WriteByte(out.Delimiter)
		}
		out.starts = append(out.starts, uint32(text.Len()))
		out.rows = append(out.rows, uint32(len(out.starts)))
	}
	addRow(func(k int) string { return `"` + strings.ReplaceAll(header[k], `"`, `""`) + `"` })
	for j := first; j < width; j++ {
		addRow(func(k int) string { return g.raw(rows[k], j) })
	}
	out.text = text.String()
	return out, nil
}

// Replace gives cell j of the rows from the second on another text, which must be no longer and need no quotes.
func (g *Grid) Replace(j int, with func(text string) string) {
	text := []byte(g.text)
	for i := 1; i < g.Len(); i++ {
		k := int(g.rows[i]) + j
		room := text[g.starts[k] : g.starts[k+1]-1]
		copy(room, with(g.Cell(i, j))+strings.Repeat(" ", len(room)))
	}
	g.text = string(text)
}
