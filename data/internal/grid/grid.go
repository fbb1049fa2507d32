// Package grid turns a file into rows of text cells, whatever its compression,
// encoding and delimiter, and whether it is text or a workbook.
package grid

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits, which docs/formats.md states.
const (
	maxBytes         = 1 << 30
	maxWorkbookBytes = 1 << 28 // unpacked
	maxColumns       = 100_000
	maxCells         = 100_000_000
)

// Options say what the file cannot.
type Options struct {
	Sheet, Encoding string
}

// A Grid is the cells of a file. Rows and columns count from 0.
type Grid struct {
	Delimiter byte // ' ' stands for any run of spaces and tabs
	Workbook  bool
	Warnings  []string

	text   string
	starts []uint32 // for each row, where its cells start, then one past its end
	rows   []uint32 // where each row begins in starts, then len(starts)
}

// Read reads a whole file.
func Read(r io.Reader, o Options) (*Grid, error) {
	content, err := unpack(r)
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(content, zipMagic) {
		return readWorkbook(content, o.Sheet)
	}
	text, warnings, err := decode(content, o.Encoding)
	if err != nil {
		return nil, err
	}
	g, err := split(text, sniff(text))
	if err != nil {
		return nil, err
	}
	g.Warnings = warnings
	return g, nil
}

// Len returns the number of rows, blank ones included.
func (g *Grid) Len() int { return len(g.rows) - 1 }

// Width returns the number of cells in row i, blank ones included.
func (g *Grid) Width(i int) int { return int(g.rows[i+1]-g.rows[i]) - 1 }

// Filled returns the number of cells in row i up to the last that is not empty.
func (g *Grid) Filled(i int) int {
	n := g.Width(i)
	for n > 0 && g.Cell(i, n-1) == "" {
		n--
	}
	return n
}

// Cell returns a cell without its quotes and outer spaces, or "" past the end
// of the row. The result shares memory with the whole file.
func (g *Grid) Cell(i, j int) string {
	text := g.raw(i, j)
	if isQuoted(text) {
		return trim(strings.ReplaceAll(text[1:len(text)-1], `""`, `"`))
	}
	return text
}

// Row returns the cells of row i.
func (g *Grid) Row(i int) []string {
	cells := make([]string, g.Width(i))
	for j := range cells {
		cells[j] = g.Cell(i, j)
	}
	return cells
}

// Quoted reports whether a cell was in quotes. In a workbook, a cell that is
// not quoted is a number whose decimal mark is a point.
func (g *Grid) Quoted(i, j int) bool { return isQuoted(g.raw(i, j)) }

// Comment reports whether row i starts as a comment does.
func (g *Grid) Comment(i int) bool {
	text := g.raw(i, 0)
	if g.Workbook {
		text = g.Cell(i, 0)
	}
	switch {
	case strings.HasPrefix(text, "#"):
		return !isSheetError(text)
	case strings.HasPrefix(text, "%"), strings.HasPrefix(text, "//"):
		return g.Delimiter == ' ' || g.Filled(i) < max(2, g.Filled(g.Len()-1)) // not a name such as "% infected"
	}
	return false
}

func isSheetError(text string) bool {
	switch text {
	case "#N/A", "#NA", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!":
		return true
	}
	return false
}

func (g *Grid) raw(i, j int) string {
	if j >= g.Width(i) {
		return ""
	}
	k := int(g.rows[i]) + j
	return trim(g.text[g.starts[k] : g.starts[k+1]-1])
}

func isQuoted(text string) bool {
	return len(text) >= 2 && text[0] == '"' && text[len(text)-1] == '"'
}

// trim removes outer spaces, the invisible ones too.
func trim(text string) string {
	visible := func(c byte) bool { return ' ' < c && c < utf8.RuneSelf }
	if text == "" || visible(text[0]) && visible(text[len(text)-1]) {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f'
	})
}

// CheckSize refuses a table that is past the limits.
func CheckSize(rows, columns int) error {
	if columns > maxColumns {
		return errTooManyColumns
	}
	if int64(rows)*int64(columns) > maxCells {
		return errTooManyCells
	}
	return nil
}

var (
	errTooManyColumns = fmt.Errorf("the table has more than %d columns, which is the limit", maxColumns)
	errTooManyCells   = fmt.Errorf("the table has more than %d cells, which is the limit", maxCells)
)
