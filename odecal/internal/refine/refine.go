// Package refine fits the solution of a differential equation to raw
// measurements, by multiple shooting (Bock, 1981) and Levenberg–Marquardt steps.
//
// Each run is cut into segments with starting states of their own, so that a poor
// or chaotic model cannot stray far from the data. The state may jump between
// segments by a Gaussian amount, the drift. With little drift the result is one
// true solution. More drift allows for a model that is not exact, and its amount
// can be chosen by marginal likelihood.
package refine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal/internal/noise"
)

// Amounts of drift, in standard errors of a segment's mean.
const (
	Exact = 0.002 // no jump that would show in a simulation
	Tight = 0.03  // as good as exact for comparing models, and quicker to converge
	Loose = 2.0   // each segment mostly follows its own points
)

// ErrFailed says that the model cannot be solved from the starting values.
var ErrFailed = errors.New("the equation cannot be solved from its starting values")

// Options control [Data.Fit].
type Options struct {
	Drift      float64
	Iterations int // zero means 30

	// Precision is that of a Gaussian prior on each parameter, about Centre. Nil means none, or zero.
	Precision, Centre []float64

	// Lower and Upper bound the parameters. Both may be nil.
	Lower, Upper []float64

	// Hopeless, unless zero, is a deviance: the fit ends early once it clearly cannot get below it.
	Hopeless float64
}

// A Result is a fit. It may have stopped short of the optimum.
type Result struct {
	Data   *Data
	Drift  float64
	Params []float64
	Starts []float64 // of the segments, laid out like Data.Guess
	Fitted []float64 // at each point

	// Deviance is minus twice the log likelihood and the prior of the parameters,
	// with the starts integrated out. It compares fits to the same Data, at any drift.
	Deviance float64

	Converged bool
	Work      float64 // about the number of multiplications that it took

	field Field
	opts  Options
	last  *linearisation
}

type fitter struct {
	*Data
	field   Field
	opts    Options
	shooter *shooter
}

// Fit improves the parameters and the segments' starts. Nil starts mean d.Guess.
// The error is [ErrFailed] or that of the context.
func (d *Data) Fit(ctx context.Context, field Field, params, starts []float64, opts Options) (*Result, error) {
	const settled = 0.05 // a gain in deviance that is not worth a step
	if starts == nil {
		starts = d.Guess
	}
	if opts.Iterations == 0 {
		opts.Iterations = 30
	}
	f := &fitter{d, field, opts, d.newShooter(len(params), true)}
	q, err := f.linearise(ctx, f.bounded(slices.Clone(params)), slices.Clone(starts))
	if err != nil {
		return nil, cmp.Or(ctx.Err(), ErrFailed)
	}
	r, damping, share, passes := &Result{Data: d, Drift: opts.Drift, field: field, opts: opts}, 1e-6, 1.0, 1.0
	for i := range opts.Iterations {
		pinned := f.pinned(q)
		_, possible := q.step(1e-9, pinned)
		possible += q.unsettled
		if r.Converged = possible < settled; r.Converged || share < 1e-3 ||
			opts.Hopeless != 0 && i > 0 && f.deviance(q)-possible*1.02 > opts.Hopeless+30/float64(i) {
			break
		}
		change, _ := q.step(damping, pinned)
		floats.Scale(share, change)
		params := f.bounded(floats.AddTo(make([]float64, len(change)), q.params, change))
		moves := q.follow(floats.SubTo(change, params, q.params), share)
		next, err := f.linearise(ctx, params, floats.AddTo(moves, moves, q.starts))
		if passes++; ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil || !(next.objective < q.objective) {
			damping, share = min(max(30*damping, 1e-4), 1e10), share*0.6
			continue
		}
		gain := q.objective - next.objective
		if q, damping, share = next, damping/8, min(1, 2*share); gain < settled && damping < 1e-3 {
			r.Converged = true
			break
		}
	}
	f.conclude(r, q, passes)
	r.Work += passes * 5000 * float64(len(d.Segments)) // each solve's fixed cost, which tells for a small field
	return r, nil
}

// conclude fills in the result of a fit that ended at q, after so many passes over the data.
func (f *fitter) conclude(r *Result, q *linearisation, passes float64) {
	n, width := float64(f.Layout.States()), float64(f.shooter.width)
	r.Work = float64(f.shooter.evaluations)*(200+n*width*(12+min(n, 8))) + passes*(float64(len(f.Points)+len(q.starts))*(100+width*width)+width*width*width)
	r.Params, r.Starts, r.Fitted, r.Deviance, r.last = q.params, q.starts, q.fitted, f.deviance(q), q
}

// step returns the damped change in the parameters, and the gain that it promises.
func (q *linearisation) step(damping float64, pinned []bool) (change []float64, gain float64) {
	m, _ := q.factor(damping, pinned)
	change = slices.Clone(q.paramForce)
	m.Solve(change)
	return change, floats.Dot(change, q.paramForce)
}

func (f *fitter) bounded(params []float64) []float64 {
	for i := range f.opts.Lower {
		params[i] = min(max(params[i], f.opts.Lower[i]), f.opts.Upper[i])
	}
	return params
}

// pinned marks the parameters that press against a bound.
func (f *fitter) pinned(q *linearisation) []bool {
	pinned := make([]bool, len(q.params))
	for i := range f.opts.Lower {
		pinned[i] = q.params[i] <= f.opts.Lower[i] && q.paramForce[i] < 0 || q.params[i] >= f.opts.Upper[i] && q.paramForce[i] > 0
	}
	return pinned
}

// deviance is Laplace's approximation to the integral over the starts.
func (f *fitter) deviance(q *linearisation) float64 {
	deviance := q.objective + q.statesLogDet
	for _, segment := range f.Segments {
		for i, kick := range segment.kick {
			if segment.Joined {
				deviance += 2 * math.Log(f.opts.Drift*kick)
			} else {
				deviance += 2 * math.Log(StartSpread*f.Scale[i])
			}
		}
	}
	return deviance
}

// Refit continues a fit on data with the same segments, at another drift.
func (r *Result) Refit(ctx context.Context, d *Data, drift float64) (*Result, error) {
	opts := r.opts
	opts.Drift, opts.Hopeless = drift, 0
	return d.Fit(ctx, r.field, r.Params, r.Starts, opts)
}

// WithoutDrift returns the fit at [Exact] drift if r needs next to none, and otherwise r.
func (r *Result) WithoutDrift(ctx context.Context) *Result {
	const tolerated = 10 // in deviance
	if r.Drift <= Tight {
		if exact, err := r.Refit(ctx, r.Data, Exact); err == nil && exact.Deviance < r.Deviance+tolerated {
			return exact
		}
	}
	return r
}

// Transfer starts a fit again from the same parameters, on data with other segments.
func (r *Result) Transfer(ctx context.Context, d *Data) (*Result, error) {
	opts := r.opts
	opts.Drift, opts.Hopeless = max(r.Drift, Loose/4), 0
	return d.Fit(ctx, r.field, r.Params, nil, opts)
}

// Score is the deviance plus a price for drift, which must earn its place as a parameter would.
func (r *Result) Score() float64 {
	const price = 8
	if r.Drift > Tight {
		return r.Deviance + price
	}
	return r.Deviance
}

// BestDrift refits at less drift and then, if none is better, at more. It returns
// the fit with the best score, and the work of all.
func (r *Result) BestDrift(ctx context.Context) (*Result, error) {
	const factor, most, hopeless = 4, 1e5, 25
	best, work := *r, 0.0
	for _, ratio := range []float64{1.0 / factor, factor} {
		for at := r; at.Score() < best.Score()+hopeless; {
			drift := max(at.Drift*ratio, Tight)
			if drift == at.Drift || drift > most {
				break
			}
			next, err := at.Refit(ctx, r.Data, drift)
			if err != nil || ratio > 1 && next.Deviance > at.Deviance+1 {
				break
			}
			if at, work = next, work+next.Work; at.Score() < best.Score() {
				best = *at
			}
		}
		if best.Drift != r.Drift {
			break
		}
	}
	best.Work = work
	return &best, ctx.Err()
}

// Noise returns the noise that the residuals show.
func (r *Result) Noise() []noise.Model {
	d := r.Data
	levels, residuals := make([][]float64, len(d.Noise)), make([][]float64, len(d.Noise))
	// The starts of loosely joined segments use up degrees of freedom.
	free := float64(len(r.Params))
	for _, segment := range d.Segments {
		if share := min(1, r.Drift/Loose); segment.Joined {
			free += share * float64(d.Layout.States())
		} else {
			free += float64(d.Layout.States())
		}
	}
	inflate := 1 / math.Sqrt(max(0.3, 1-free/float64(len(d.Points))))
	for i, p := range d.Points {
		levels[p.Variable], residuals[p.Variable] = append(levels[p.Variable], r.Fitted[i]), append(residuals[p.Variable], inflate*(p.Value-r.Fitted[i]))
	}
	models := slices.Clone(d.Noise)
	for j := range models {
		if len(levels[j]) > 0 {
			models[j] = noise.Estimate(levels[j], residuals[j], d.least[j])
		}
	}
	return models
}
