package refine

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/band"
)

// FitFlexible is [Data.Fit] for a field with many more parameters than the data settle,
// each with a prior. Its optimum lies along a narrow, curved valley. So steps are damped
// in the prior's measure, and one that climbs the valley's side is corrected before it is judged.
func (d *Data) FitFlexible(ctx context.Context, field Field, params, starts []float64, opts Options) (*Result, error) {
	const settled, corrections = 0.1, 2
	f := &fitter{d, field, opts, d.newShooter(len(params), true)}
	q, err := f.linearise(ctx, f.bounded(slices.Clone(params)), slices.Clone(starts))
	if err != nil {
		return nil, cmp.Or(ctx.Err(), ErrFailed)
	}
	r, damping, share, passes := &Result{Data: d, Drift: opts.Drift, field: field, opts: opts}, 3.0, 1.0, 1
	for passes <= opts.Iterations && !r.Converged && share > 1e-3 {
		next, promised := f.stride(ctx, q, damping, share)
		passes++
		for k, stiff := 0, damping; k < corrections && next != nil && next.objective > q.objective-promised/4; k++ {
			stiff = 10*stiff + 10
			corrected, _ := f.stride(ctx, next, stiff, 1)
			if passes++; corrected == nil || corrected.objective > next.objective {
				break
			}
			next = corrected
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if next == nil || next.objective >= q.objective {
			if r.Converged = promised < settled; damping > 100 {
				share /= 2
			}
			damping = 10*damping + 1
			continue
		}
		r.Converged = q.objective-next.objective < settled && damping < 10
		q, damping, share = next, damping/4, min(1, 2*share)
	}
	f.conclude(r, q, float64(passes))
	return r, nil
}

// stride takes a share of the step that damping times the prior's precision holds back.
// It returns where that leads, or nil if it cannot be solved, and about the gain that it promised.
func (f *fitter) stride(ctx context.Context, q *linearisation, damping, share float64) (next *linearisation, promised float64) {
	p, damped := len(q.params), *q
	damped.corner = band.Matrix{N: p, Width: p, Data: slices.Clone(q.corner.Data)}
	for i, precision := range f.opts.Precision {
		damped.corner.Data[i*p] += damping * precision
	}
	change, promised := damped.step(0, f.pinned(q))
	params := f.bounded(floats.AddScaledTo(make([]float64, p), q.params, share, change))
	moves := q.follow(floats.SubTo(change, params, q.params), share)
	next, _ = f.linearise(ctx, params, floats.AddTo(moves, moves, q.starts))
	return next, share * (promised + q.unsettled)
}

// Options returns those with which the fit was made.
func (r *Result) Options() Options { return r.opts }
