package odecal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/refine"
)

func (m *Model) hasBands() bool { return len(m.c.Members[0].Axes) > 0 }

func checkBand(level float64) error {
	if !(0 < level && level < 1) {
		return fmt.Errorf("the band's probability is %v; it must lie between 0 and 1, such as 0.9", level)
	}
	return nil
}

// student returns the distribution of an error over its standard error, which rests on noise that was
// itself estimated for each variable. A network has many parameters that the data hardly use, so these count for at most half.
func (m *Model) student() distuv.StudentsT {
	var count, variables float64
	for j := range m.layout.Variables {
		for _, s := range m.c.Observations.Variable(j) {
			count += float64(s.Len())
		}
		if m.measured(j) {
			variables++
		}
	}
	used := float64(len(m.field().Params()) + len(m.c.Starts)*m.layout.States())
	return distuv.StudentsT{Sigma: 1, Nu: max(1, (count-min(used, count/2))/max(1, variables))}
}

// widening returns how much further out than a Gaussian's a distribution's limits lie, at a probability.
func widening(t distuv.StudentsT, level float64) float64 {
	return t.Quantile((1+level)/2) / distuv.UnitNormal.Quantile((1+level)/2)
}

// A spread is one member's solution along a course, and its variance. Both are by time and state.
type spread struct {
	weight         float64
	mean, variance [][]float64
}

// band returns the limits that hold the true solution with probability opts.Band, by
// time and state. They are quantiles of a mixture, with a Gaussian for each form that
// f may have. Its variance comes from the errors of that form's parameters, and from drift.
func (m *Model) band(ctx context.Context, c course, opts SimulateOptions) (low, high [][]float64, err error) {
	var spreads []spread
	for _, member := range m.c.Members {
		s, err := m.spread(ctx, member, c, opts)
		if err != nil {
			return nil, nil, err
		}
		spreads = append(spreads, s)
	}
	drift, err := m.driftVariance(ctx, c, spreads[0].mean, opts)
	if err != nil {
		return nil, nil, err
	}
	level, errs, floored := opts.Band, m.measurementErrors(c, opts.Band), m.floored(c)
	wider := widening(m.student(), level)
	low, high = make([][]float64, len(c.times)), make([][]float64, len(c.times))
	for k := range c.times {
		for i := 0; i < m.layout.States() && spreads[0].mean[k] != nil; i++ {
			var weights []float64
			var parts []distuv.Normal
			for _, s := range spreads {
				if s.mean[k] != nil {
					// Errors that grow exponentially are in truth bounded by the size of the motion.
					most := m.c.Region[i][1] - m.c.Region[i][0] + math.Abs(s.mean[k][i]-c.state[i])
					sd := wider * math.Hypot(min(math.Sqrt(s.variance[k][i]+drift[k][i]), most), errs(i, s.mean[k][i]))
					weights, parts = append(weights, s.weight), append(parts, distuv.Normal{Mu: s.mean[k][i], Sigma: sd})
				}
			}
			centre := spreads[0].mean[k][i]
			limit := quantile(parts, weights, (1-level)/2)
			if floored[i] {
				limit = max(limit, 0)
			}
			low[k] = append(low[k], min(centre, limit))
			high[k] = append(high[k], max(centre, quantile(parts, weights, (1+level)/2)))
		}
	}
	return low, high, nil
}

// measurementErrors returns what noise adds to the band of a state at a value: the
// standard deviation of the Gaussian that has the noise's own limits at that probability.
func (m *Model) measurementErrors(c course, level float64) func(state int, value float64) float64 {
	factors := make([]float64, m.layout.States())
	for j, noise := range m.c.Noise {
		if c.noisy && m.measured(j) && noise.Tail > 0 {
			factors[j] = widening(distuv.StudentsT{Sigma: 1, Nu: noise.Tail}, level)
		}
	}
	return func(i int, value float64) float64 {
		if factors[i] == 0 {
			return 0
		}
		return factors[i] * m.c.Noise[i].SD(value)
	}
}

// floored marks the states whose bands stop at zero. Noise can take a measurement lower, if it ever did.
func (m *Model) floored(c course) []bool {
	marks := make([]bool, m.layout.States())
	for _, f := range m.field().Floors {
		marks[f.Variable] = !c.noisy || valueRange(m.c.Observations.Variable(f.Variable))[0] >= 0
	}
	return marks
}

// spread solves a member, and then again a small step along each axis of its errors.
func (m *Model) spread(ctx context.Context, member learn.Member, c course, opts SimulateOptions) (spread, error) {
	const step = 0.05 // in standard deviations: small enough to stay within a curved valley of the likelihood
	params, axes := member.Field.Params(), member.Axes
	end := slices.IndexFunc(member.Ends, func(e learn.State) bool { return c.continues && e.Run == c.run })
	if end >= 0 {
		c.from, c.state = member.Ends[end].Time, member.Ends[end].State
	} else if c.continues {
		axes, end = m.smoothedEndAxes(member, c.state), 0
	}
	mean, err := partial(m.solve(ctx, member.Field, c, opts))
	if err != nil {
		return spread{}, err
	}
	moved := func(axis refine.Axis, step float64) []float64 {
		return floats.AddScaledTo(make([]float64, len(params)), params, step, axis.Params)
	}
	// along returns the solution one standard deviation along an axis, by extrapolating a step.
	along := func(axis refine.Axis, step float64) ([][]float64, error) {
		c := c
		if end >= 0 {
			c.state = floats.AddScaledTo(make([]float64, len(c.state)), c.state, step, axis.Ends[end])
		}
		path, err := partial(m.solve(ctx, member.Field.WithParams(moved(axis, step)), c, opts))
		for k, state := range path {
			for i := 0; i < len(state) && mean[k] != nil; i++ {
				state[i] = mean[k][i] + (state[i]-mean[k][i])/step
			}
		}
		return path, err
	}
	paths, err := parallel.Map(ctx, len(axes), func(k int) ([][]float64, error) {
		short := member.Field.Step(axes[k].Params, step)
		allowed := func(step float64) bool { return member.Field.Allows(moved(axes[k], step)) }
		switch {
		case allowed(-short) && !allowed(short):
			return along(axes[k], -short)
		case short == step || !allowed(-short):
			return along(axes[k], short)
		}
		// The data leave this direction almost free. Going both ways cancels its curvature.
		path, err := along(axes[k], short)
		if err != nil {
			return nil, err
		}
		back, err := along(axes[k], -short)
		return averaged(path, back), err
	})
	return spread{member.Weight, mean, squares(mean, paths, 1, m.layout.States())}, err
}

// averaged overwrites a with the mean of two paths, or the one that goes on, and returns it.
func averaged(a, b [][]float64) [][]float64 {
	for k, state := range b {
		if a[k] == nil {
			a[k] = state
		} else if state != nil {
			floats.Scale(0.5, floats.AddTo(a[k], a[k], state))
		}
	}
	return a
}

// smoothedEndAxes returns a member's axes for a run whose end was only smoothed. That
// end is taken to be as uncertain as one measurement, and its derivatives as that over a bandwidth.
func (m *Model) smoothedEndAxes(member learn.Member, end []float64) []refine.Axis {
	var axes []refine.Axis
	for _, axis := range member.Axes {
		axes = append(axes, refine.Axis{Params: axis.Params, Ends: [][]float64{make([]float64, len(end))}})
	}
	still := make([]float64, len(member.Field.Params()))
	for i := range end {
		j, derivative := m.layout.Source(i)
		change := make([]float64, len(end))
		change[i] = m.c.Noise[j].SD(end[j]) / math.Pow(m.c.Bandwidths[j][0], float64(derivative))
		axes = append(axes, refine.Axis{Params: still, Ends: [][]float64{change}})
	}
	return axes
}

// driftVariance returns the variance that the model's misfit adds, from solutions that jump at random as the fit did.
func (m *Model) driftVariance(ctx context.Context, c course, mean [][]float64, opts SimulateOptions) ([][]float64, error) {
	const draws, leastJumps, mostJumps = 48, 8, 200
	n := m.layout.States()
	if len(m.c.Drift) == 0 {
		return squares(mean, nil, 0, n), nil
	}
	// Jumps come at even times, on the side of the start where most of the course lies.
	reach := floats.Max(c.times) - c.from
	if back := floats.Min(c.times) - c.from; -back > reach && !c.continues {
		reach = back
	}
	bandwidth := m.c.Bandwidths[0][0]
	jumps := int(min(max(math.Abs(reach)/bandwidth, leastJumps), mostJumps))
	paths, err := parallel.Map(ctx, draws, func(draw int) ([][]float64, error) {
		rng, path, leg := rand.New(rand.NewPCG(m.c.Record.Seed, uint64(draw))), slices.Clone(mean), c
		for k := 0; k < jumps && leg.state != nil && reach != 0 && (reach > 0 || !c.continues); k++ {
			to := c.from + reach*float64(k+1)/float64(jumps)
			var rows []int
			for i, t := range c.times {
				if int(math.Ceil((t-c.from)/reach*float64(jumps)-1e-9)) == k+1 {
					rows = append(rows, i)
				}
			}
			leg.state, leg.times = slices.Clone(leg.state), append(num.Pick(c.times, rows), to)
			for i, sd := range m.c.Drift {
				leg.state[i] += sd * math.Sqrt(math.Abs(to-leg.from)) * rng.NormFloat64()
			}
			states, err := partial(m.solve(ctx, m.field(), leg, opts))
			if err != nil {
				return nil, err
			}
			for q, i := range rows {
				path[i] = states[q]
			}
			leg.from, leg.state = to, states[len(rows)]
		}
		return path, nil
	})
	return squares(mean, paths, 1.0/draws, n), err
}

// partial accepts a solution that ends early.
func partial(path [][]float64, err error) ([][]float64, error) {
	if errors.As(err, new(*SimulationError)) {
		return path, nil
	}
	return path, err
}

// squares returns scale times the sum of the paths' squared distances from the mean.
// It is infinite where one has ended early.
func squares(mean [][]float64, paths [][][]float64, scale float64, states int) [][]float64 {
	sums := make([][]float64, len(mean))
	for k, centre := range mean {
		sums[k] = make([]float64, states)
		for _, path := range paths {
			for i, x := range centre {
				if path[k] == nil {
					sums[k][i] = math.Inf(1)
				} else {
					sums[k][i] += scale * (path[k][i] - x) * (path[k][i] - x)
				}
			}
		}
	}
	return sums
}

// quantile returns a quantile of a mixture of Gaussians, by bisection.
func quantile(parts []distuv.Normal, weights []float64, p float64) float64 {
	lo, hi := math.Inf(1), math.Inf(-1)
	z := distuv.UnitNormal.Quantile(p)
	for _, part := range parts {
		lo, hi = min(lo, part.Mu+z*part.Sigma), max(hi, part.Mu+z*part.Sigma)
	}
	target := p * floats.Sum(weights)
	for i := 0; i < 30 && lo < hi; i++ {
		middle, below := (lo+hi)/2, 0.0
		for k, part := range parts {
			if part.Sigma > 0 {
				below += weights[k] * part.CDF(middle)
			} else if middle >= part.Mu {
				below += weights[k]
			}
		}
		if below < target {
			lo = middle
		} else {
			hi = middle
		}
	}
	return (lo + hi) / 2
}
