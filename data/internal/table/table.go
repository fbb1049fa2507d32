// Package table finds the runs, times and variables in a file.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/odecal/odecal/internal/csvtext"
	"github.com/odecal/odecal/odecal/series"
)

// Options are the fields of data.ReadOptions, which documents them.
type Options struct {
	Time, DefaultTime, Run, Name, Value string
	Columns                             []string
	Sheet, DateOrder, Decimal, Encoding string
}

// Read returns the rows of a plain CSV or TSV file in their order.
func Read(r io.Reader, o Options) (*series.Table, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	in := csv.NewReader(strings.NewReader(string(text)))
	if first, _, _ := strings.Cut(string(text), "\n"); strings.Contains(first, "\t") {
		in.Comma = '\t'
	}
	rows, err := in.ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 {
		return nil, errors.New("the table has no rows")
	}
	find := func(names ...string) int {
		for _, name := range names {
			if j := slices.IndexFunc(rows[0], func(h string) bool { return name != "" && strings.EqualFold(h, name) && !slices.Contains(o.Columns, h) }); j >= 0 {
				return j
			}
		}
		return -1
	}
	run, time := find(o.Run, "run"), find(o.Time, o.DefaultTime, "time", "t", "date", "year")
	if time < 0 && o.Columns == nil {
		if time = 0; run == 0 {
			time = 1
		}
	}
	t := &series.Table{}
	for j, name := range rows[0] {
		name = csvtext.Unescape(name)
		if j == run {
			for _, row := range rows[1:] {
				t.Runs = append(t.Runs, csvtext.Unescape(row[j]))
			}
			continue
		}
		if j != time && o.Columns != nil && !slices.Contains(o.Columns, name) {
			continue
		}
		values := make([]float64, len(rows)-1)
		for i, row := range rows[1:] {
			if row[j] == "" {
				values[i] = math.NaN()
			} else if values[i], err = strconv.ParseFloat(row[j], 64); err != nil {
				return nil, fmt.Errorf("row %d, column %q: %q is not a number", i+2, name, row[j])
			}
		}
		if j == time {
			t.Times, t.Clock.Name = values, name
		} else {
			t.Names, t.Columns = append(t.Names, name), append(t.Columns, values)
		}
	}
	return t, t.Validate()
}
