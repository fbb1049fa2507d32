package grade

import (
	"math"
	"slices"

	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

const (
	maxRows     = 8000 // of one regression; more measurements are thinned
	minRunRows  = 16   // that thinning leaves to a run
	stretchRows = 500  // longer runs are cut, since the errors of an integral add up
	minSteps    = 256  // of integration over a run
	refinement  = 3    // steps of integration for each measurement of a run's densest series
)

// A stretch is a run, or part of a long one, with initial conditions of its own.
type stretch struct {
	run  int
	grid []float64 // times of integration
	rows []int     // the grid points at which the targets were measured
}

// A clock holds the equations whose targets were measured at the same times,
// and so share a design.
type clock struct {
	equations []int
	responses [][]float64 // raw observations, for each equation
	stretches []stretch
	unit      float64 // of time in the integrals
}

// clocks sorts the targets by their times of measurement.
func clocks(obs *series.Observations, targets []int, order int) []*clock {
	var all []*clock
	for e, j := range targets {
		i := slices.IndexFunc(all, func(c *clock) bool {
			return !slices.ContainsFunc(obs.Runs, func(run series.Run) bool {
				return !slices.Equal(run.Series[j].Times, run.Series[targets[c.equations[0]]].Times)
			})
		})
		if i < 0 {
			i, all = len(all), append(all, &clock{})
		}
		all[i].equations = append(all[i].equations, e)
	}
	for _, c := range all {
		c.lay(obs, targets, order)
	}
	return all
}

// lay chooses the rows, and the grids that lead to them.
func (c *clock) lay(obs *series.Observations, targets []int, order int) {
	first, total := targets[c.equations[0]], 0
	for _, run := range obs.Runs {
		if from, to, ok := states.Span(run); ok {
			total += run.Series[first].Between(from, to).Len()
		}
	}
	c.responses = make([][]float64, len(c.equations))
	for r, run := range obs.Runs {
		from, to, ok := states.Span(run)
		if !ok {
			continue
		}
		times := run.Series[first].Between(from, to).Times
		if len(times) <= order || times[0] == times[len(times)-1] {
			continue
		}
		n := min(len(times), max(minRunRows, len(times)*maxRows/total))
		times = thin(times, n)
		for i, e := range c.equations {
			c.responses[i] = append(c.responses[i], thin(run.Series[targets[e]].Between(from, to).Values, n)...)
		}
		steps := minSteps
		for _, s := range run.Series {
			steps = max(steps, refinement*s.Len())
		}
		pieces := (n + stretchRows - 1) / stretchRows
		for p := range pieces {
			part := times[p*n/pieces : (p+1)*n/pieces]
			c.stretches = append(c.stretches, newStretch(r, part, (to-from)/float64(steps)))
			c.unit = max(c.unit, part[len(part)-1]-part[0])
		}
	}
}

// newStretch fills in the times to a grid of about the given step.
func newStretch(run int, times []float64, step float64) stretch {
	s := stretch{run: run, grid: []float64{times[0]}, rows: []int{0}}
	for i, t := range times[1:] {
		gap := t - times[i]
		for k, n := 1.0, math.Round(gap/step); k < n; k++ {
			s.grid = append(s.grid, times[i]+gap*k/n)
		}
		s.rows, s.grid = append(s.rows, len(s.grid)), append(s.grid, t)
	}
	return s
}

// integrate returns, at the rows, the order-fold integral of values that are
// given on all the grids in turn. It overwrites them.
func (c *clock) integrate(values []float64, order int) []float64 {
	out, half := make([]float64, 0, len(c.responses[0])), 0.5/c.unit
	for _, s := range c.stretches {
		for range order {
			previous := values[0]
			values[0] = 0
			for i := 1; i < len(s.grid); i++ {
				previous, values[i] = values[i], values[i-1]+(s.grid[i]-s.grid[i-1])*half*(previous+values[i])
			}
		}
		for _, i := range s.rows {
			out = append(out, values[i])
		}
		values = values[len(s.grid):]
	}
	return out
}
