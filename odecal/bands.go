package odecal

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/refine"
)

// A spread is one member's solution along a course, and its variance. Both are by time and state.
type spread struct {
	weight         float64
	mean, variance [][]float64
}

// band returns the limits that hold the true solution with the given probability, by
// time and state. They are quantiles of a mixture, with a Gaussian for each form that
// f may have. Its variance comes from the errors of that form's parameters, and from drift.
func (m *Model) band(ctx context.Context, c course, level float64, opts SimulateOptions) (low, high [][]float64, err error) {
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
	low, high = make([][]float64, len(c.times)), make([][]float64, len(c.times))
	for k := range c.times {
		for i := 0; i < m.layout.States() && spreads[0].mean[k] != nil; i++ {
			var weights []float64
			var parts []distuv.Normal
			for _, s := range spreads {
				if s.mean[k] != nil {
					// Errors that grow exponentially are in truth bounded by the size of the motion.
					most := m.c.Region[i][1] - m.c.Region[i][0] + math.Abs(s.mean[k][i]-c.state[i])
					sd := min(math.Sqrt(s.variance[k][i]+drift[k][i]), most)
					weights, parts = append(weights, s.weight), append(parts, distuv.Normal{Mu: s.mean[k][i], Sigma: sd})
				}
			}
			centre := spreads[0].mean[k][i]
			limit := quantile(parts, weights, (1-level)/2)
			if slices.ContainsFunc(m.field().Floors, func(f field.Floor) bool { return f.Variable == i }) {
				limit = max(limit, 0)
			}
			low[k] = append(low[k], min(centre, limit))
			high[k] = append(high[k], max(centre, quantile(parts, weights, (1+level)/2)))
		}
	}
	return low, high, nil
}

// spread solves a member, and then again a small step along each axis of its errors.
func (m *Model) spread(ctx context.Context, member learn.Member, c course, opts SimulateOptions) (spread, error) {
	const step = 0.05 // in standard deviations: small enough to stay within a curved valley of the likelihood
	params := member.Field.Params()
	end := slices.IndexFunc(member.Ends, func(e learn.State) bool { return c.continues && e.Run == c.run })
	if end >= 0 {
		c.from, c.state = member.Ends[end].Time, member.Ends[end].State
	}
	paths, err := parallel.Map(ctx, 1+len(member.Axes), func(k int) ([][]float64, error) {
		c, axis := c, refine.Axis{Params: make([]float64, len(params))}
		if k > 0 {
			axis = member.Axes[k-1]
		}
		if k > 0 && end >= 0 {
			c.state = floats.AddScaledTo(make([]float64, len(c.state)), c.state, step, axis.Ends[end])
		}
		moved := floats.AddScaledTo(make([]float64, len(params)), params, step, axis.Params)
		return partial(m.solve(ctx, member.Field.WithParams(moved), c, opts))
	})
	if err != nil {
		return spread{}, err
	}
	return spread{member.Weight, paths[0], squares(paths[0], paths[1:], 1/(step*step), m.layout.States())}, nil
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
	if back := floats.Min(c.times) - c.from; -back > reach {
		reach = back
	}
	bandwidth := m.c.Bandwidths[0][0]
	jumps := int(min(max(math.Abs(reach)/bandwidth, leastJumps), mostJumps))
	paths, err := parallel.Map(ctx, draws, func(draw int) ([][]float64, error) {
		rng, path, leg := rand.New(rand.NewPCG(m.c.Record.Seed, uint64(draw))), slices.Clone(mean), c
		for k := 0; k < jumps && leg.state != nil && reach != 0; k++ {
			to := c.from + reach*float64(k+1)/float64(jumps)
			var rows []int
			for i, t := range c.times {
				if int(math.Ceil((t-c.from)/reach*float64(jumps)-1e-9)) == k+1 {
					rows = append(rows, i)
				}
			}
			leg.state, leg.times = slices.Clone(leg.state), append(gather(c.times, rows), to)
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
