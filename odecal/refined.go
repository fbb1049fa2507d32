package odecal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// weigh estimates each series' noise, and smooths it again under that. It returns
// the problem as refinement takes it.
func (p *problem) weigh(ctx context.Context) (learn.Problem, error) {
	d := p.layout.Variables
	plain := slices.Concat(p.curves[:d], make([]*smooth.Curve, p.layout.Inputs))
	noises, err := parallel.Map(ctx, len(p.curves), func(j int) (m noise.Model, err error) {
		p.curves[j], m, err = noise.Smooth(ctx, p.obs.Variable(j), p.curves[j], p.smoothing.of(p.obs.Names[j]))
		return m, err
	})
	if err != nil {
		return learn.Problem{}, err
	}
	obs := *p.obs
	obs.Runs = slices.Clone(obs.Runs)
	for r := range obs.Runs {
		obs.Runs[r].Series = slices.Clone(obs.Runs[r].Series)
	}
	for u := d; u < len(p.curves); u++ {
		// Smoothing would round the steps of an input that was set, not measured.
		if noisy(p.obs.Variable(u)) {
			for r, run := range obs.Runs {
				run.Series[u].Values = p.curves[u].At(r, 0, run.Series[u].Times)
			}
		}
	}
	curves := slices.Concat(p.curves[:d], make([]*smooth.Curve, p.layout.Inputs))
	if slices.Equal(curves, plain) {
		plain = nil
	}
	return learn.Problem{Layout: p.layout, Obs: &obs, Curves: curves, Plain: plain, Noise: noises[:d]}, nil
}

// noisy reports whether the typical point lies off the line through its neighbours by over 2% of the range.
func noisy(runs []series.Series) bool {
	var bends []float64
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, s := range runs {
		for i := 2; i < s.Len(); i++ {
			ends := series.Series{Times: []float64{s.Times[i-2], s.Times[i]}, Values: []float64{s.Values[i-2], s.Values[i]}}
			bends, lo, hi = append(bends, math.Abs(s.Values[i-1]-ends.Interpolate(s.Times[i-1]))), min(lo, s.Values[i]), max(hi, s.Values[i])
		}
	}
	slices.Sort(bends)
	return len(bends) > 0 && bends[len(bends)/2] > 0.02*(hi-lo)
}

// fitRefined runs one of the methods that end by fitting the solution to the observations.
func (p *problem) fitRefined(ctx context.Context, allowed [][]bool, constraints field.Constraints, opts FitOptions) (*learn.Result, error) {
	q, err := p.weigh(ctx)
	if err != nil {
		return nil, err
	}
	q.Allowed, q.Constraints, q.Network, q.Seed = allowed, constraints, opts.Network, opts.Seed
	if q.Terms, err = p.factors(opts.Terms); err != nil {
		return nil, err
	}
	switch opts.Method {
	case Equations:
		return learn.Equations(ctx, q)
	case Network:
		return learn.Network(ctx, q)
	}
	return learn.Auto(ctx, q)
}

// constraints translates what the options say of the solutions.
func (p *problem) constraints(opts FitOptions) (c field.Constraints, err error) {
	positive, err := p.targets(opts.NonNegative)
	if err != nil {
		return c, fmt.Errorf("non-negative variables: %w", err)
	}
	if len(positive) > 0 && p.layout.Order > 1 {
		return c, errors.New("only a model of order 1 can keep variables non-negative")
	}
	for _, j := range positive {
		size := 0.0
		for _, s := range p.obs.Variable(j) {
			size = max(size, floats.Norm(s.Values, math.Inf(1)))
		}
		c.Floors = append(c.Floors, field.Floor{Variable: j, Width: max(1e-4*size, 1e-300)})
	}
	uses := map[int]int{}
	for _, names := range opts.Conserved {
		group, err := p.targets(names)
		if err != nil {
			return c, fmt.Errorf("conserved sum: %w", err)
		}
		for _, j := range group {
			uses[j]++
		}
		c.Conserved = append(c.Conserved, group)
	}
	for i, group := range c.Conserved {
		// The variable that follows from the rest goes last. It is best one with no other constraint.
		follower, least := -1, math.MaxInt
		for k, j := range group {
			burden := len(opts.Drivers[p.obs.Names[j]])
			if slices.Contains(positive, j) {
				burden++
			}
			if uses[j] == 1 && burden <= least {
				follower, least = k, burden
			}
		}
		if follower < 0 {
			return c, fmt.Errorf("the conserved sum of %s needs a variable that is in no other sum", some(opts.Conserved[i]))
		}
		c.Conserved[i] = append(slices.Delete(slices.Clone(group), follower, follower+1), group[follower])
	}
	return c, nil
}
