package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/series"
)

// countTimes gives the rows of each run times that are a step apart, from zero.
func (r *reader) countTimes(t *series.Table) error {
	doubleSpaced := len(r.breaks) == len(r.body)-1
	for _, k := range r.breaks {
		if !doubleSpaced && (r.run == none || r.cell(k, r.run) == r.cell(k-1, r.run)) {
			return fmt.Errorf("row %d follows a blank one, which may be a missing sample or the end of a run; "+
				"write NA in it, or add a run column", r.body[k]+1)
		}
	}
	type key struct{ run, variable string }
	counts := map[key]float64{}
	for k := range r.body {
		var at key
		for _, j := range r.runColumns {
			at.run += r.cell(k, j) + "/"
		}
		if r.name != none {
			at.variable = r.cell(k, r.name)
		}
		t.Times = append(t.Times, counts[at]*r.TimeStep)
		counts[at]++
	}
	return nil
}

// checkGuessedTime refuses a column that was taken for the time for its place alone, if it rises and falls
// like a measurement, and the variables run more smoothly down the rows than in its order.
func (r *reader) checkGuessedTime(times []float64, columns []*column) error {
	const clearly = 6 // standard errors
	if !r.guessedTime || r.Columns != nil || r.run != none || r.ascends(r.time) {
		return nil
	}
	rows, rises := num.UpTo(len(times)), 0
	for k := range times[1:] {
		if times[k+1] > times[k] {
			rises++
		}
	}
	sorted := slices.SortedStableFunc(slices.Values(rows), func(a, b int) int {
		return cmp.Compare(times[a], times[b])
	})
	distinct := len(slices.Compact(num.Pick(times, sorted)))
	smoother := func(c *column) bool {
		return persistence(c.values, rows) > max(clearly, persistence(c.values, sorted))
	}
	if 4*rises < len(times) || 2*distinct < len(times) || !slices.ContainsFunc(columns, smoother) {
		return nil
	}
	return fmt.Errorf("the table seems to have no times, as its first column, %s, rises and falls; "+
		"give the time between the rows with %s, or name a column of times with %s", quote(r.names[r.time]), stepOption, timeOption)
}

// persistence returns the correlation of each value with the next, in some order, in standard errors.
func persistence(values []float64, order []int) float64 {
	present := num.Where(num.Pick(values, order), func(v float64) bool { return !math.IsNaN(v) })
	if len(present) < 2 {
		return 0
	}
	return stat.Correlation(present[1:], present[:len(present)-1], nil) * math.Sqrt(float64(len(present)))
}

// repeatsTime reports whether a column has a name for time and only follows it, as a count of days follows dates.
func (r *reader) repeatsTime(c *column, times []float64) bool {
	name := r.names[c.index]
	if r.Columns != nil || times == nil || !isTimeLike(name) && !isCounter(name) || name == "T" {
		return false
	}
	order := num.UpTo(len(times))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	for n, k := range order[1:] {
		before := order[n]
		if !(c.values[k] >= c.values[before]) || times[k] == times[before] && c.values[k] != c.values[before] {
			return false
		}
	}
	return math.Abs(c.values[order[0]]-c.values[order[len(order)-1]]) > 0
}
