// Package calibrate estimates the parameters of a known form, by refinement from several starts.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/refine"
)

// ErrUnsolvable says that no start led to a fit.
var ErrUnsolvable = errors.New("it cannot be solved from the guesses or from any others that were tried; " +
	"check that it gives finite rates at the measured states, and improve the guesses or bound them")

// A Problem is data, and a form whose parameters hold their guesses.
type Problem struct {
	Data       *refine.Data
	Form       field.Known // without Small
	Inputs     []float64   // the size of each
	Unobserved []Unobserved
	Starts     int
	Seed       uint64
}

// An Unobserved is a variable that was never measured.
type Unobserved struct {
	Variable      int
	Start, Within float64 // the mean and standard deviation of its prior; a Within of zero is vague
}

// A Result is the best fit, and what qualifies it.
type Result struct {
	Field     field.Field
	Fit       *refine.Result
	Converged bool
	Rival     []float64 // clearly different parameters that fit about as well, or nil
	Unsettled []bool    // the parameters that the data do not determine
}

const (
	iterations = 96
	vague      = 100 // the standard deviation of a parameter's prior, over its size; it only keeps the errors finite
)

// Solve fits loosely from every start, and carries the best few on to one solution of the equation.
func Solve(ctx context.Context, p Problem) (*Result, error) {
	const finalists, tie = 3, 4
	p.prepare()
	step := progress.Counter(ctx, "calibrating", p.Starts+1)
	defer step()
	fits, err := each(ctx, p.Starts, func(i int) (*refine.Result, error) {
		defer step()
		return p.explore(ctx, p.start(i))
	})
	if err != nil {
		return nil, err
	}
	var distinct []*refine.Result
	for _, fit := range fits {
		if len(distinct) < finalists && !slices.ContainsFunc(distinct, func(other *refine.Result) bool { return alike(other, fit) }) {
			distinct = append(distinct, fit)
		}
	}
	tight, err := each(ctx, len(distinct), func(i int) (*refine.Result, error) { return distinct[i].BestDrift(ctx) })
	if err != nil {
		return nil, err
	}
	r := &Result{}
	for _, fit := range tight[1:] {
		if r.Rival == nil && fit.Score() < tight[0].Score()+tie && !alike(tight[0], fit) {
			r.Rival = fit.Params
		}
	}
	if r.Fit, r.Converged, err = p.polish(ctx, tight[0]); err != nil {
		return nil, err
	}
	r.Field = p.field(r.Fit.Params)
	r.Unsettled, err = p.unsettled(ctx, r.Fit)
	return r, err
}

// each returns the fits that succeed, the best first.
func each(ctx context.Context, n int, fit func(i int) (*refine.Result, error)) ([]*refine.Result, error) {
	fits, err := parallel.Map(ctx, n, func(i int) (*refine.Result, error) {
		r, err := fit(i)
		if errors.Is(err, refine.ErrFailed) {
			return nil, nil
		}
		return r, err
	})
	if err != nil {
		return nil, err
	}
	if fits = slices.DeleteFunc(fits, func(r *refine.Result) bool { return r == nil }); len(fits) == 0 {
		return nil, ErrUnsolvable
	}
	slices.SortStableFunc(fits, func(a, b *refine.Result) int { return cmp.Compare(a.Score(), b.Score()) })
	return fits, nil
}

// alike reports whether b's parameters lie within a's errors.
func alike(a, b *refine.Result) bool {
	for i, se := range a.StdErrs() {
		if math.Abs(a.Params[i]-b.Params[i]) > 4*se {
			return false
		}
	}
	return true
}

// prepare fills in the unobserved variables from their guesses, and the form's steps.
func (p *Problem) prepare() {
	if len(p.Unobserved) > 0 {
		p.Data = p.Data.Bridged()
		p.Data = p.around(p.Data, make([]float64, len(p.Data.Guess)), 1)
	}
	sizes := slices.Concat(stateSizes(p.Data, p.Data.Guess), p.Inputs, p.Form.Params)
	p.Form.Small = make([]float64, len(sizes))
	for a, size := range sizes {
		p.Form.Small[a] = 1e-3 * cmp.Or(math.Abs(size), 1)
	}
}

// field returns the form with some parameters.
func (p *Problem) field(params []float64) field.Field {
	form := p.Form
	form.Params = params
	return field.Field{Parts: []field.Part{field.Part{Known: &form}.Whole(p.Data.Layout)}}
}

// stateSizes returns the largest size of each state among the starts of the segments.
func stateSizes(d *refine.Data, starts []float64) []float64 {
	sizes := make([]float64, d.Layout.States())
	for k, v := range starts {
		sizes[k%len(sizes)] = max(sizes[k%len(sizes)], math.Abs(v))
	}
	return sizes
}

// around returns the data with each unobserved variable's guess, scale and stand-in noise taken from
// the starts of the segments. Each run still begins from the user's guess, as vague as looseness says.
func (p *Problem) around(data *refine.Data, starts []float64, looseness float64) *refine.Data {
	const relative, least = 0.03, 0.003 // the stand-in noise, which sets how far the variable may drift
	d, n := *data, data.Layout.States()
	d.Guess, d.Scale, d.Noise = slices.Clone(d.Guess), slices.Clone(d.Scale), slices.Clone(d.Noise)
	sizes, length := stateSizes(data, starts), d.Segments[0].To-d.Segments[0].From
	for _, u := range p.Unobserved {
		size := cmp.Or(max(sizes[u.Variable], math.Abs(u.Start), u.Within), floats.Max(data.Scale))
		model := noise.Gaussian(least * size)
		model.Growth, model.Power = relative*relative, 2
		d.Noise[u.Variable] = model
		for i, guess := u.Variable, u.Start; i < n; i, guess, size = i+d.Layout.Variables, 0, size/length {
			d.Scale[i] = looseness * max(size, sizes[i])
			for k, segment := range d.Segments {
				if d.Guess[k*n+i] = guess; segment.Joined {
					d.Guess[k*n+i] = starts[k*n+i]
				}
			}
		}
		if u.Within > 0 {
			d.Scale[u.Variable] = u.Within / refine.StartSpread
		}
	}
	return d.WithNoise(d.Noise, d.Smoothed)
}

// start returns the guesses, and after them random points: over the range of a
// parameter with two bounds, and otherwise ever more orders of magnitude from its guess.
func (p *Problem) start(k int) []float64 {
	params, rng := slices.Clone(p.Form.Params), rand.New(rand.NewPCG(p.Seed, uint64(k)))
	spread := 0.5 + 3*float64(k)/float64(p.Starts)
	for i := 0; i < len(params) && k > 0; i++ {
		lo, hi := p.Form.Lower[i], p.Form.Upper[i]
		switch bounded := -math.MaxFloat64 < lo && hi < math.MaxFloat64; {
		case bounded && k%2 == 1 && lo > 0:
			params[i] = lo * math.Pow(hi/lo, rng.Float64())
		case bounded && k%2 == 1:
			params[i] = lo + (hi-lo)*rng.Float64()
		case params[i] == 0:
			params[i] = rng.NormFloat64() * math.Exp(spread*rng.NormFloat64())
		default:
			params[i] *= math.Exp(spread * rng.NormFloat64())
		}
		params[i] = min(max(params[i], lo), hi)
	}
	return params
}

// fit refines parameters under a prior about them, whose standard deviation is width times their size.
func (p *Problem) fit(ctx context.Context, d *refine.Data, params, starts []float64, width float64, opts refine.Options) (*refine.Result, error) {
	opts.Lower, opts.Upper, opts.Centre = p.Form.Lower, p.Form.Upper, params
	for i := range params {
		opts.Precision = append(opts.Precision, math.Pow(width*p.size(params, i), -2))
	}
	// Far from the optimum the damping builds up until steps stall, so it starts afresh after each round.
	const round, stalled = 16, 0.01
	family, left := p.field(params).Family(d.Layout), opts.Iterations
	opts.Iterations = min(left, round)
	r, err := d.Fit(ctx, family, params, starts, opts)
	for left -= round; err == nil && !r.Converged && left > 0; left -= round {
		before := r.Deviance
		if r, err = r.Refit(ctx, d, r.Drift); err == nil && math.Abs(before-r.Deviance) < stalled {
			break
		}
	}
	return r, err
}

// size returns the larger of a parameter and its guess. A guess of zero counts as one.
func (p *Problem) size(params []float64, i int) float64 {
	return max(math.Abs(params[i]), cmp.Or(math.Abs(p.Form.Params[i]), 1))
}

// explore fits from one start, with the segments at first almost free of each other.
func (p *Problem) explore(ctx context.Context, params []float64) (*refine.Result, error) {
	d := p.Data
	if len(p.Unobserved) > 0 {
		var hidden []int
		for _, u := range p.Unobserved {
			for i := u.Variable; i < d.Layout.States(); i += d.Layout.Variables {
				hidden = append(hidden, i)
			}
		}
		d = p.around(d, d.Carried(ctx, p.field(params).Evaluator(d.Layout), hidden), 1)
	}
	r, err := p.fit(ctx, d, params, nil, 100*vague, refine.Options{Drift: 8 * refine.Loose, Iterations: iterations / 2})
	if err != nil {
		return nil, err
	}
	return p.fit(ctx, p.around(d, r.Starts, 1), r.Params, r.Starts, 100*vague, refine.Options{Drift: refine.Loose, Iterations: iterations / 2})
}

// polish fits again under the noise that a fit leaves, and without drift if it needs none.
func (p *Problem) polish(ctx context.Context, r *refine.Result) (_ *refine.Result, converged bool, err error) {
	d := p.around(r.Data, r.Starts, 1)
	noises := r.Noise()
	for _, u := range p.Unobserved {
		noises[u.Variable] = d.Noise[u.Variable]
	}
	d = d.WithNoise(noises, r.Fitted)
	if r, err = p.fit(ctx, d, r.Params, r.Starts, vague, refine.Options{Drift: r.Drift, Iterations: iterations}); err != nil {
		return nil, false, err
	}
	if r, err = r.BestDrift(ctx); err != nil {
		return nil, false, err
	}
	exact := r.WithoutDrift(ctx)
	return exact, r.Converged || exact.Converged, ctx.Err()
}

// unsettled marks the parameters whose errors exceed their size, or grow when the vague priors widen.
func (p *Problem) unsettled(ctx context.Context, r *refine.Result) ([]bool, error) {
	const wider = 10
	loose, err := p.fit(ctx, p.around(r.Data, r.Starts, wider), r.Params, r.Starts, wider*vague, refine.Options{Drift: r.Drift, Iterations: 1})
	if err != nil {
		return nil, err
	}
	marks, looseErrs := make([]bool, len(r.Params)), loose.StdErrs()
	for i, se := range r.StdErrs() {
		marks[i] = se > p.size(r.Params, i) || looseErrs[i] > 2*se
	}
	return marks, nil
}
