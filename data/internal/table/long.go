package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/data/internal/grid"
	"github.com/odecal/odecal/odecal/series"
)

// widen turns the entries of a long table into a row for each run and time, in
// order of appearance, with further rows where a measurement is repeated.
func (r *reader) widen(long *series.Table, variables []string, values []float64) (*series.Table, error) {
	if long.Times == nil {
		return nil, fmt.Errorf("the long table has no time column; name it with %s", timeOption)
	}
	wide := &series.Table{Clock: long.Clock, Units: long.Units}
	var columnOf map[string]int
	wide.Names, columnOf = r.longNames(variables)

	type moment struct {
		run  string
		time float64
	}
	type slot struct{ first, n int } // the first row of a moment, and a column or a count of repeats
	var (
		firstRow = map[moment]int{}
		repeats  = map[slot]int{}
		laterRow = map[slot]int{}
		rows     = make([]int, len(variables))
		repeated = none
	)
	for k, variable := range variables {
		m := moment{time: long.Times[k]}
		if long.Runs != nil {
			m.run = long.Runs[k]
		}
		row, ok := firstRow[m]
		if !ok {
			row = len(wide.Times)
			firstRow[m] = row
		}
		if j, wanted := columnOf[variable]; wanted {
			n := repeats[slot{row, j}]
			repeats[slot{row, j}]++
			if n > 0 {
				first := row
				if row, ok = laterRow[slot{first, n}]; !ok {
					row, repeated = len(wide.Times), k
					laterRow[slot{first, n}] = row
				}
			}
		}
		if rows[k] = row; !ok {
			if wide.Times = append(wide.Times, m.time); long.Runs != nil {
				wide.Runs = append(wide.Runs, m.run)
			}
		}
	}
	if err := grid.CheckSize(len(wide.Times), len(wide.Names)); err != nil {
		return nil, fmt.Errorf("with a column for each variable, %w", err)
	}
	for range wide.Names {
		wide.Columns = append(wide.Columns, slices.Repeat([]float64{math.NaN()}, len(wide.Times)))
	}
	for k, variable := range variables {
		if j, wanted := columnOf[variable]; wanted {
			wide.Columns[j][rows[k]] = values[k]
		}
	}
	if others := r.ignored(); repeated != none && len(others) > 0 {
		r.warn("row %d repeats a variable at one time, and such rows were pooled; if one of the columns %s labels runs, set %s", r.body[repeated]+1, list(others), runOption)
	}
	return wide, nil
}

// longNames returns the wanted variables that occur, and the position of each.
func (r *reader) longNames(variables []string) (names []string, position map[string]int) {
	occurs := map[string]bool{}
	for _, name := range variables {
		occurs[name] = true
	}
	if r.Columns != nil {
		variables = r.Columns
	}
	position = map[string]int{}
	for _, name := range variables {
		if _, ok := position[name]; !ok && occurs[name] {
			position[name], names = len(names), append(names, name)
		}
	}
	return names, position
}

// ignored returns the named columns of a long table that have no role.
func (r *reader) ignored() []string {
	used := append([]int{r.run, r.time, r.name, r.value}, r.timeParts...)
	var names []string
	for j, name := range r.names {
		if name != "" && !slices.Contains(used, j) {
			names = append(names, name)
		}
	}
	return names
}
