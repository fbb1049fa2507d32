// Package table finds the runs, times and variables in a grid of cells.
package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/odecal/odecal/data/internal/cell"
	"github.com/odecal/odecal/data/internal/grid"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/series"
)

// Options are the fields of data.ReadOptions, which documents them.
type Options struct {
	Time, DefaultTime, Run, Name, Value string
	Columns                             []string
	Sheet, DateOrder, Decimal, Encoding string
}

// How messages name the options.
const (
	timeOption      = "ReadOptions.Time (--time)"
	runOption       = "ReadOptions.Run (--run)"
	nameOption      = "ReadOptions.Name (--name)"
	valueOption     = "ReadOptions.Value (--value)"
	dateOrderOption = "ReadOptions.DateOrder (--date-order)"
	decimalOption   = "ReadOptions.Decimal (--decimal)"
)

// none stands for a row or column that is not there.
const none = -1

// A reader holds what is known of a table so far. A row is a row of the grid,
// and an entry is an index into body.
type reader struct {
	Options
	grid     *grid.Grid
	warnings []string

	names, units []string // of each column
	body         []int    // the rows of data
	breaks       []int    // the entries that follow a blank line

	run, time, name, value int   // the columns with these roles
	timeParts              []int // columns that complete the time: time of day, or month and day
	variables, textColumns []int
	guessedTime            bool // the time column was taken for its place alone
}

// Read returns the rows of a file in their order.
func Read(in io.Reader, o Options) (*series.Table, error) {
	o.DateOrder = strings.ToLower(o.DateOrder)
	if err := o.validate(); err != nil {
		return nil, err
	}
	g, err := grid.Read(in, grid.Options{Sheet: o.Sheet, Encoding: o.Encoding})
	if err != nil {
		return nil, err
	}
	r := &reader{Options: o, grid: g, warnings: g.Warnings}
	if err := r.findLayout(); err != nil {
		return nil, err
	}
	if err := r.findRoles(); err != nil {
		return nil, err
	}
	t, err := r.table()
	if err != nil {
		return nil, err
	}
	t.Warnings = r.warnings
	if t.Len() == 0 {
		return nil, fmt.Errorf("the table has no time column and none of the columns %q; its columns are %s", o.Columns, list(r.names))
	}
	return t, t.Validate()
}

func (o Options) validate() error {
	switch {
	case (o.Name == "") != (o.Value == ""):
		return errors.New("a long table needs both " + nameOption + " and " + valueOption)
	case !slices.Contains([]cell.Order{"", cell.DMY, cell.MDY, cell.YMD}, cell.Order(o.DateOrder)):
		return fmt.Errorf("%s is %q; it must be dmy, mdy or ymd", dateOrderOption, o.DateOrder)
	case !slices.Contains([]string{"", ".", ","}, o.Decimal):
		return fmt.Errorf(`%s is %q; it must be "." or ","`, decimalOption, o.Decimal)
	}
	return nil
}

func (r *reader) table() (*series.Table, error) {
	r.dropEmptyRows()
	if len(r.body) == 0 {
		return nil, errNoRows
	}
	if err := grid.CheckSize(len(r.body), len(r.variables)); err != nil {
		return nil, err
	}
	columns, mark, err := r.readVariables()
	if err != nil {
		return nil, err
	}
	t := &series.Table{Units: map[string]string{}}
	if err := r.readTimes(t, mark); err != nil {
		return nil, err
	}
	var variables []string // of each entry of a long table
	if r.name != none {
		if variables, err = r.labels(r.name); err != nil {
			return nil, err
		}
	}
	if err := r.readRuns(t, variables); err != nil {
		return nil, err
	}
	if r.name != none {
		return r.widen(t, variables, columns[0].values)
	}
	for _, c := range columns {
		name := r.names[c.index]
		t.Names, t.Columns = append(t.Names, name), append(t.Columns, c.values)
		if unit := r.units[c.index]; unit != "" {
			t.Units[name] = unit
		}
	}
	r.warnOfPooling(t)
	return t, nil
}

// cell returns the text of entry k in column j.
func (r *reader) cell(k, j int) string { return r.grid.Cell(r.body[k], j) }

// at says where entry k of column j is, counting as a spreadsheet does.
func (r *reader) at(k, j int) string {
	if r.names[j] == "" {
		return fmt.Sprintf("row %d, column %d", r.body[k]+1, j+1)
	}
	return fmt.Sprintf("row %d, column %s", r.body[k]+1, quote(r.names[j]))
}

func (r *reader) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

// quote shows the start of a user's text in a message.
func quote(text string) string {
	const most = 60
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "…"
	}
	return fmt.Sprintf("%q", text)
}

// list shows the first few names in a message.
func list(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote(name)
	}
	return words.First(9, quoted)
}
