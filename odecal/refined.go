package odecal

import (
	"context"
	"math"
	"slices"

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
