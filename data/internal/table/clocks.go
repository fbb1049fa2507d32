package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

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

// repeatsTime reports whether a column has a name for time and only follows it, as a count of days follows dates.
func (r *reader) repeatsTime(c *column, times []float64) bool {
	if name := r.names[c.index]; r.Columns != nil || times == nil || !isTimeLike(name) && !isCounter(name) || name == "T" {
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
