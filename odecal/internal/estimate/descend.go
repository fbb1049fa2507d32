package estimate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Damping is a way to hold Gauss–Newton steps back: λ times a diagonal matrix is added to their equations.
type Damping struct {
	diagonal func(f *fitter, q *normal, i int) float64

	first       float64 // λ at the start
	raise       float64 // what multiplies λ after a step that failed
	leastRaised float64 // and the least that λ then is
	lower       float64 // what divides λ after a step that worked
	slight      float64 // a λ that holds back no step worth taking
	negligible  float64 // a λ that holds back only moves that the data cannot see

	shortenFrom float64 // the λ from which a failure shortens the next step as well, starts and all
	reach       float64 // unless zero, the longest move of a parameter, in the measure of the diagonal

	// A step that climbs the side of a curved valley gets up to so many more before it is judged.
	corrections int

	secant bool // the curvature that Gauss–Newton leaves out is learnt; it needs [Options.Widths]
}

// The kinds of damping.
var (
	// Marquardt's suits a few parameters that start near their optimum, and is the default.
	Marquardt = &Damping{
		diagonal: func(_ *fitter, q *normal, i int) float64 { return q.hessian.Data[i*len(q.Params)] },
		first:    1e-6, raise: 30, leastRaised: 1e-4, lower: 8, slight: 1e-3, negligible: 1e-9,
	}

	// ByPrior suits many more parameters than the data settle, each with a prior.
	ByPrior = &Damping{
		diagonal: func(f *fitter, _ *normal, i int) float64 {
			if f.opts.combination(i) != nil { // it must be free to follow the others
				return 0
			}
			return f.opts.Precision[i]
		},
		first: 3, raise: 10, leastRaised: 1, lower: 4, slight: 10,
		shortenFrom: 100, corrections: 2,
	}

	// TrustRegion suits parameters that start far from their optimum. It needs [Options.Widths].
	TrustRegion = &Damping{
		diagonal: func(f *fitter, _ *normal, i int) float64 { return 1 / (f.opts.Widths[i] * f.opts.Widths[i]) },
		first:    0.1, raise: 6, leastRaised: 0.01, lower: 4, slight: 1, negligible: 1e-2,
		shortenFrom: 100, reach: 2, secant: true,
	}
)

// Gains in deviance.
const (
	settled        = 0.05 // not worth a step
	settledPrecise = 1e-4 // not worth a step, under [Options.Precise]
	unimportant    = 0.2  // a fit that can gain no more has converged, however it stopped
)

// descend takes damped Gauss–Newton steps, and between them moves the variances.
func (f *fitter) descend(ctx context.Context, q *normal) (*normal, Status) {
	const shorten, shortest = 0.6, 1e-3
	rule, enough := f.opts.Damping, settled
	if f.opts.Precise {
		enough = settledPrecise
	}
	lambda, share := rule.first, 1.0
	q, varianceGain := f.fitVariances(ctx, q)
	for i := 0; ; i++ {
		_, possible := f.curved(q).step(f.damping(q, rule.negligible), f.pinned(q))
		possible += q.unsettled + q.effectGain/math.Sqrt(float64(len(f.blocks))) + varianceGain
		switch {
		case possible < enough:
			return q, Converged
		case share < shortest || ctx.Err() != nil:
			return q, conclusion(possible, Stalled)
		case f.passes > f.opts.Iterations, f.opts.Budget > 0 && f.work() > f.opts.Budget:
			return q, conclusion(possible, OutOfSteps)
		case f.opts.Hopeless != nil && i > 0 && f.deviance(q)-1.02*possible > *f.opts.Hopeless+30/float64(i):
			return q, Abandoned
		}
		lambda = f.withinReach(q, lambda)
		f.limitShares(q)
		next, promised := f.attempt(ctx, q, lambda, share)
		if next == nil || !(next.objective < q.objective) {
			if promised+varianceGain < enough {
				return q, conclusion(possible, Stalled)
			}
			if lambda >= rule.shortenFrom || 2*(q.unsettled+q.effectGain) > possible {
				share *= shorten
			}
			lambda = min(max(rule.raise*lambda, rule.leastRaised), 1e10)
			if varianceGain > 0 {
				q, varianceGain = f.fitVariances(ctx, q)
			}
			continue
		}
		gain := q.objective - next.objective
		f.adaptShares(q, next, share)
		q, varianceGain = f.fitVariances(ctx, next)
		lambda /= rule.lower
		share = min(1, 2*share)
		if gain+varianceGain < enough && lambda < rule.slight {
			return q, Converged
		}
	}
}

func conclusion(possible float64, status Status) Status {
	if possible < unimportant {
		return Converged
	}
	return status
}

func (f *fitter) damping(q *normal, lambda float64) []float64 {
	diagonal := make([]float64, len(q.Params))
	for i := range diagonal {
		diagonal[i] = lambda * f.opts.Damping.diagonal(f, q, i)
	}
	return diagonal
}

// withinReach raises λ until no parameter moves too far.
func (f *fitter) withinReach(q *normal, lambda float64) float64 {
	reach := f.opts.Damping.reach
	for ; reach > 0 && lambda < 1e20; lambda *= 2 {
		change, _ := f.curved(q).step(f.damping(q, lambda), f.pinned(q))
		longest := 0.0
		for i, measure := range f.damping(q, 1) {
			longest = max(longest, math.Abs(change[i])*math.Sqrt(measure))
		}
		if !(longest > reach) {
			break
		}
	}
	return lambda
}

// attempt takes a step with its corrections. It returns where they lead, or nil
// if that cannot be solved, and about the gain that the step promised.
func (f *fitter) attempt(ctx context.Context, q *normal, lambda, share float64) (*normal, float64) {
	next, promised := f.stride(ctx, q, lambda, share)
	if next != nil && f.opts.Damping.secant {
		f.learnCurvature(q, next)
	}
	for range f.opts.Damping.corrections {
		if next == nil || next.objective < q.objective-promised/4 {
			break
		}
		lambda = f.withinReach(next, 10*lambda+10)
		f.limitShares(next)
		corrected, _ := f.stride(ctx, next, lambda, 1)
		if corrected == nil || corrected.objective > next.objective {
			break
		}
		next = corrected
	}
	return next, promised
}

// stride takes a share of one damped step.
func (f *fitter) stride(ctx context.Context, q *normal, lambda, share float64) (next *normal, promised float64) {
	change, promised := f.curved(q).step(f.damping(q, lambda), f.pinned(q))
	params := f.opts.clamp(floats.AddScaledTo(make([]float64, len(change)), q.Params, share, change))
	u := q.plus(f.follow(q, floats.SubTo(change, params, q.Params), share))
	u.Params = params // exactly, as some may be at a bound
	next, _ = f.linearise(ctx, u)
	return next, share * (promised + q.unsettled + q.effectGain)
}

// pinned marks the parameters that are fixed, or press against a bound.
func (f *fitter) pinned(q *normal) []bool {
	pinned := f.opts.fixedMarks(len(q.Params))
	for i, lower := range f.opts.Lower {
		pressed := q.Params[i] <= lower && q.score[i] < 0 || q.Params[i] >= f.opts.Upper[i] && q.score[i] > 0
		pinned[i] = pinned[i] || pressed
	}
	return pinned
}

func (o *Options) fixedMarks(n int) []bool {
	marks := make([]bool, n)
	for i := range marks {
		marks[i] = o.Fixed(i)
	}
	return marks
}
