package data

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/csvtext"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/series"
)

// Write writes t as CSV at full precision: the run and the time where t has
// them, then its columns, with NaN blank. A name or run label that a spreadsheet
// would evaluate gets a leading apostrophe, which [Read] takes off again.
func Write(w io.Writer, t *series.Table) error {
	if err := t.Validate(); err != nil {
		return err
	}
	header, err := headerOf(t)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 1<<16)
	var line []byte
	for _, name := range header {
		line = append(append(line, csvtext.Field(name)...), ',')
	}
	if err := writeLine(out, line); err != nil {
		return err
	}
	formatTime := timeFormat(t)
	for i := range t.Len() {
		line = appendRow(line[:0], t, i, formatTime)
		if err := writeLine(out, line); err != nil {
			return err
		}
	}
	return out.Flush()
}

func headerOf(t *series.Table) ([]string, error) {
	var header []string
	if t.Runs != nil {
		header = append(header, "run")
	}
	if t.Times != nil {
		header = append(header, t.Clock.Label())
	}
	keys := len(header)
	header = append(header, t.Names...)
	for j, name := range header[:keys] {
		if slices.Contains(header[j+1:], name) {
			return nil, fmt.Errorf("the table would have two columns named %q; rename one", name)
		}
	}
	return header, nil
}

// timeFormat gives every date a time of day if any has one, since other programs expect one spelling in a column.
func timeFormat(t *series.Table) func(float64) string {
	if !t.Clock.Dates || t.Clock.Zoned || !slices.ContainsFunc(t.Times, func(day float64) bool { return day != math.Floor(day) }) {
		return t.Clock.Format
	}
	return func(day float64) string {
		if day == math.Floor(day) {
			return t.Clock.Format(day) + " 00:00:00"
		}
		return t.Clock.Format(day)
	}
}

// appendRow appends the fields of row i, each followed by a comma.
func appendRow(line []byte, t *series.Table, i int, formatTime func(float64) string) []byte {
	if t.Runs != nil {
		line = append(append(line, csvtext.Field(t.Runs[i])...), ',')
	}
	if t.Times != nil {
		line = append(append(line, formatTime(t.Times[i])...), ',')
	}
	for _, column := range t.Columns {
		if v := column[i]; !math.IsNaN(v) {
			line = num.Append(line, v)
		}
		line = append(line, ',')
	}
	return line
}

// writeLine writes fields that are each followed by a comma.
func writeLine(w io.Writer, line []byte) error {
	line[len(line)-1] = '\n'
	_, err := w.Write(line)
	return err
}
