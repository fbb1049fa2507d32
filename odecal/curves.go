package odecal

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// summaryRows is the most variables that a printed summary lists.
const summaryRows = 12

// Curves are smoothed variables and their derivatives.
type Curves struct {
	obs       *series.Observations
	opts      SmoothOptions
	variables []*smooth.Curve
	record    Record
	warnings  []string
}

// Observations returns a copy of what was smoothed.
func (c *Curves) Observations() *series.Observations { return cloneObservations(c.obs) }

// Order returns the highest derivative that was estimated.
func (c *Curves) Order() int { return c.opts.Order }

// Options returns a copy of the options that gave the curves.
func (c *Curves) Options() SmoothOptions { return c.opts.only(c.obs.Names) }

// Variable returns the curve of the named variable, with its noise level and
// its bandwidths, or nil if there is no such variable.
func (c *Curves) Variable(name string) *smooth.Curve {
	if j := slices.Index(c.obs.Names, name); j >= 0 {
		return c.variables[j]
	}
	return nil
}

// Record returns what produced the curves.
func (c *Curves) Record() Record { return c.record }

// Warnings returns what qualifies the curves.
func (c *Curves) Warnings() []string { return slices.Clone(c.warnings) }

// Grid returns a query with n even times, at least 2, across each run.
func (c *Curves) Grid(n int) *series.Table {
	grid := &series.Table{Clock: c.obs.Clock}
	for _, run := range c.obs.Runs {
		if from, to := run.Span(); from <= to {
			times := floats.Span(make([]float64, max(n, 2)), from, to)
			grid.Times = append(grid.Times, times...)
			grid.Runs = append(grid.Runs, slices.Repeat([]string{run.Name}, len(times))...)
		}
	}
	return grid
}

// At returns the columns x, x', … for each variable x, at the runs and times of
// the query's rows. A query that names no run is answered for every run in turn.
// A cell more than a bandwidth beyond a variable's measurements is blank.
func (c *Curves) At(query *series.Table) (*series.Table, error) {
	return c.evaluate(query, (*smooth.Curve).At)
}

// StdErr returns the standard errors of [Curves.At], under the same column names.
func (c *Curves) StdErr(query *series.Table) (*series.Table, error) {
	return c.evaluate(query, (*smooth.Curve).StdErr)
}

func (c *Curves) evaluate(
	query *series.Table, f func(*smooth.Curve, int, int, []float64) []float64,
) (*series.Table, error) {
	if err := checkTimes(query, c.obs.Clock); err != nil {
		return nil, err
	}
	out := &series.Table{
		Clock: c.obs.Clock,
		Units: maps.Clone(c.obs.Units),
		Runs:  slices.Clone(query.Runs),
		Times: slices.Clone(query.Times),
	}
	index := make(map[string]int, len(c.obs.Runs))
	for r, run := range c.obs.Runs {
		index[run.Name] = r
		if query.Runs == nil {
			out.Runs = append(out.Runs, slices.Repeat([]string{run.Name}, query.Len())...)
			out.Times = append(out.Times[:r*query.Len()], query.Times...)
		}
	}
	for _, name := range c.obs.Names {
		for k := range c.opts.Order + 1 {
			out.Names = append(out.Names, series.Derivative(name, k))
			out.Columns = append(out.Columns, make([]float64, len(out.Times)))
		}
	}
	var blanks notes
	names, rows := out.ByRun()
	for q, name := range names {
		r, ok := index[name]
		if !ok {
			return nil, fmt.Errorf("row %d of the query asks for run %q, which the observations do not have",
				rows[q][0]+1, name)
		}
		times := num.Pick(out.Times, rows[q])
		for j, curve := range c.variables {
			s, reach, blank := c.obs.Runs[r].Series[j], curve.Choices()[0].Bandwidth, false
			for k := range c.opts.Order + 1 {
				column := out.Columns[j*(c.opts.Order+1)+k]
				for i, v := range f(curve, r, k, times) {
					if s.Len() == 0 || times[i] < s.Times[0]-reach || times[i] > s.Times[s.Len()-1]+reach {
						v, blank = math.NaN(), true
					}
					column[rows[q][i]] = v
				}
			}
			if blank {
				blanks.add(c.obs.Names[j], "left blank at times far beyond the measurements")
			}
		}
	}
	out.Warnings = blanks.warnings()
	return out, nil
}

// checkTimes checks that a query has times of the clock's kind.
func checkTimes(query *series.Table, clock series.Clock) error {
	if err := query.Validate(); err != nil {
		return err
	}
	if query.Times == nil {
		return fmt.Errorf("the table has no times; add a column %q", clock.Label())
	}
	if query.Clock.Dates && !clock.Dates {
		return errors.New("the table has dates, but the observations had numbers for times")
	}
	// A Table written in Go need not set its Clock; one read from a file has a name.
	if clock.Dates && !query.Clock.Dates && query.Clock.Name != "" {
		return errors.New("the table has numbers for times, but the observations had dates")
	}
	return nil
}

// String returns a summary: each variable's noise and bandwidths, and the warnings.
func (c *Curves) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Curves by %v from %v\n", c.variables[0].Method(), c.obs)
	b.WriteString(observed.ReadAs(c.obs, nil, "\n"))
	rows := [][]string{{"variable", "noise", "bandwidths"}}
	for j, curve := range c.variables[:min(len(c.variables), summaryRows)] {
		var widths []string
		for _, choice := range curve.Choices() {
			widths = append(widths, rounded(choice.Bandwidth, 3))
		}
		rows = append(rows, []string{c.obs.Names[j], rounded(curve.Noise(), 3), strings.Join(widths, ", ")})
	}
	b.WriteString(aligned(rows))
	if more := len(c.variables) - summaryRows; more > 0 {
		fmt.Fprintf(&b, "  and %d more\n", more)
	}
	return withWarnings(b.String(), c.warnings)
}

// aligned lays out rows as indented columns.
func aligned(rows [][]string) string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintf(w, "  %s\n", strings.TrimRight(strings.Join(row, "\t"), "\t")) // a Builder cannot fail
	}
	_ = w.Flush()
	return b.String()
}
