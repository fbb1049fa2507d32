package series

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/num"
)

// firstRun names the only run of a table that names none.
const firstRun = "1"

// A Table holds named columns of numbers, with a run and a time for each row.
// Rows may come in any order, and NaN marks a blank cell.
type Table struct {
	Clock    Clock
	Runs     []string  // the run of each row, or nil if the table names no run
	Times    []float64 // the time of each row, or nil if the table has no times
	Names    []string
	Columns  [][]float64       // one for each name
	Units    map[string]string // by column name, where known
	Warnings []string          // what qualifies the numbers
}

// Len returns the number of rows.
func (t *Table) Len() int {
	if t.Times == nil && len(t.Columns) > 0 {
		return len(t.Columns[0])
	}
	return len(t.Times)
}

// Column returns the named column, or nil if there is none.
func (t *Table) Column(name string) []float64 {
	if j := slices.Index(t.Names, name); j >= 0 {
		return t.Columns[j]
	}
	return nil
}

// ByRun returns the names of the runs in order of appearance, and the rows of
// each. A table that names no run is one run, named "1".
func (t *Table) ByRun() (names []string, rows [][]int) {
	at := map[string]int{}
	for i := range t.Len() {
		name := firstRun
		if t.Runs != nil {
			name = t.Runs[i]
		}
		r, ok := at[name]
		if !ok {
			r = len(names)
			at[name] = r
			names, rows = append(names, name), append(rows, nil)
		}
		rows[r] = append(rows[r], i)
	}
	return names, rows
}

// Validate reports the first way in which t is malformed.
func (t *Table) Validate() error {
	if t == nil || t.Len() == 0 {
		return errors.New("the table has no rows")
	}
	if len(t.Names) != len(t.Columns) {
		return fmt.Errorf("%d names for %d columns", len(t.Names), len(t.Columns))
	}
	if t.Runs != nil && len(t.Runs) != t.Len() {
		return fmt.Errorf("%d run names for %d rows", len(t.Runs), t.Len())
	}
	for i, time := range t.Times {
		if !num.Finite(time) {
			return fmt.Errorf("the time in row %d is %v", i+1, time)
		}
	}
	for j, column := range t.Columns {
		if len(column) != t.Len() {
			return fmt.Errorf("column %q has %d values for %d rows", t.Names[j], len(column), t.Len())
		}
		if i := slices.IndexFunc(column, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
			return fmt.Errorf("column %q is %v in row %d", t.Names[j], column[i], i+1)
		}
	}
	return checkNames(t.Names)
}

// Observations returns a copy of the cells that are not blank, sorted by run and time.
func (t *Table) Observations() (*Observations, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	if t.Times == nil {
		return nil, errors.New("the table has no times")
	}
	obs := &Observations{Names: slices.Clone(t.Names), Units: t.Units, Clock: t.Clock, Warnings: t.Warnings}
	names, rows := t.ByRun()
	for r, name := range names {
		run, times := Run{Name: name, Series: make([]Series, len(t.Names))}, num.Pick(t.Times, rows[r])
		for j, column := range t.Columns {
			s, err := NewSeries(times, num.Pick(column, rows[r]))
			if err != nil {
				return nil, fmt.Errorf("variable %q in run %q: %w", t.Names[j], name, err)
			}
			if j > 0 && slices.Equal(s.Times, run.Series[j-1].Times) {
				s.Times = run.Series[j-1].Times // halves the memory of a wide table
			}
			run.Series[j] = s
		}
		obs.Runs = append(obs.Runs, run)
	}
	return obs, obs.Validate()
}

// Table returns the observations with a row for each run and time, and further
// rows where a variable was measured more than once at one time.
func (o *Observations) Table() *Table {
	t := &Table{Clock: o.Clock, Names: o.Names, Units: o.Units, Warnings: o.Warnings, Columns: make([][]float64, len(o.Names))}
	for _, run := range o.Runs {
		next := make([]int, len(run.Series))
		for _, time := range run.Times() {
			for again := true; again; {
				again = false
				t.Runs, t.Times = append(t.Runs, run.Name), append(t.Times, time)
				for j, s := range run.Series {
					due := func() bool { return next[j] < s.Len() && s.Times[next[j]] == time }
					v := math.NaN()
					if due() {
						v = s.Values[next[j]]
						next[j]++
					}
					t.Columns[j] = append(t.Columns[j], v)
					again = again || due()
				}
			}
		}
	}
	return t
}

// Derivative returns the column name of a variable's k-th derivative: the name and k primes.
func Derivative(name string, k int) string { return name + strings.Repeat("'", k) }
