package learn

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/calibrate"
	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/mechanism"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/internal/prior"
	"github.com/odecal/odecal/odecal/series"
)

// fitsInBudget is the least number of fits that a budget must suffice for.
const fitsInBudget = 50

// weigh returns a candidate's score, and the fit that gives it: under the noise that suits it, and
// with process noise between all measurements if that is likelier. Such a fit becomes the candidate's own.
func (l *learner) weigh(ctx context.Context, c *candidate) (best *estimate.Result, lowest float64, err error) {
	own := &c.rivals[0]
	lowest = math.Inf(1)
	try := func(d *estimate.Data, u estimate.Unknowns, opts estimate.Options) *estimate.Result {
		opts.Variances, opts.Hopeless, opts.Budget = true, nil, l.budget/fitsInBudget
		fit, err := d.Fit(ctx, own.fit.System, u, opts)
		if err == nil && d != own.fit.Data && !opts.ByState {
			fit, err = fit.BestProcess(ctx)
		}
		if err != nil {
			return nil
		}
		likelihood := fitted.NewLikelihood(ctx, own.model.WithParams(fit.Params), fit)
		if likelihood != nil && -2*likelihood.Evidence < lowest {
			best, lowest = fit, -2*likelihood.Evidence
		}
		return fit
	}
	if l.driven() {
		own.fit.Options.Variances = true
		own.fit, err = unbroken(ctx, own.fit)
		if err != nil {
			return nil, 0, err
		}
	}
	coarse := try(own.fit.Data, own.fit.Unknowns, own.fit.Options)
	if coarse != nil && l.mayDiffuse(coarse) {
		opts := coarse.Options
		opts.Process, opts.ByState = 1, l.Layout.States() <= calibrate.MostByState
		for _, noises := range l.shapes(coarse.Data.Noise) {
			d := estimate.NewData(estimate.Source{
				Layout: l.Layout, Obs: l.sample, Kinds: l.Kinds, Noise: noises, Curves: l.Curves, Fine: true,
			})
			try(d, estimate.Unknowns{Params: coarse.Params}, opts)
		}
		if best != nil && best != coarse {
			own.fit = best
		}
	}
	if best == nil {
		return nil, 0, cmp.Or(ctx.Err(), estimate.ErrFailed)
	}
	return best, lowest + c.cost + l.fromNothing(best), nil
}

// fromNothing returns what the prior holds against a fit whose amounts change
// where all of them, and all inputs, are zero.
func (l *learner) fromNothing(fit *estimate.Result) float64 {
	rates := make([]float64, l.Layout.Variables)
	if predict.Try(func() { fit.System.Rate(fit.Params)(rates, nil, nil, make([]float64, l.Layout.Len())) }) != nil {
		return 0 // the user's term is not defined there
	}
	for j, rate := range rates {
		if l.Layout.Order == 1 && rate != 0 && fit.Data.Noise[j].Growth > 0 &&
			predict.IsAmount(observed.Range(l.sample.Variable(j))) {
			return prior.FromNothing * l.caution()
		}
	}
	return 0
}

// unbroken returns a fit without process noise.
func unbroken(ctx context.Context, fit *estimate.Result) (_ *estimate.Result, err error) {
	const factor = 9
	for err == nil && fit.Options.Process > estimate.Tight {
		fit, err = fit.Refit(ctx, fit.Data, max(fit.Options.Process/factor, estimate.Tight))
	}
	return fit, err
}

// mayDiffuse reports whether process noise between all measurements could help a fit of formulas, and can be afforded.
func (l *learner) mayDiffuse(fit *estimate.Result) bool {
	const mostStarts = 1000
	starts := 0
	for _, run := range l.sample.Runs {
		starts += len(series.Run{Series: run.Series[:l.Layout.Variables]}.Times()) * l.Layout.States()
	}
	correlation, pairs := fit.Correlation()
	helps := fit.Noisy() || correlation*math.Sqrt(pairs) > 1
	return helps && starts <= mostStarts && l.sample == l.Obs && !l.driven() && fit.Options.Damping != estimate.ByPrior
}

// shapes returns the given noise, and noise on the log scale if all measurements are positive.
func (l *learner) shapes(given []noise.Model) [][]noise.Model {
	const guess = 0.1
	if !mechanism.Positive(l.sample, l.Layout.Variables) || l.Layout.Order > 1 {
		return [][]noise.Model{given}
	}
	return [][]noise.Model{given, slices.Repeat([]noise.Model{noise.Declared(noise.Log, guess, 1, 0)}, len(given))}
}

// driven reports whether the data are long recordings under a changing input. Their user wants to
// simulate other inputs, so a model must follow them whole, and not only from one measurement to the next.
func (l *learner) driven() bool { return !l.alone && l.Recording }

// mechanisms returns the problem of fitting textbook laws to some of the
// observations, with the inputs as they were given.
func (l *learner) mechanisms(obs *series.Observations) mechanism.Problem {
	const starts, leastShare, mostShare = 4, 0.12, 0.5 // of the budget
	given := *obs
	given.Runs = slices.Clone(obs.Runs)
	for r, run := range given.Runs {
		given.Runs[r].Series = slices.Concat(run.Series[:l.Layout.Variables],
			l.Given.Runs[r].Series[l.Layout.Variables:])
	}
	return mechanism.Problem{
		Layout:  l.Layout,
		Obs:     &given,
		Kinds:   l.Kinds,
		Curves:  l.Curves,
		Noise:   l.Noise,
		Floors:  l.Constraints.Floors,
		Permits: l.permits,
		Latent:  l.Latent,
		Exact:   l.driven(),
		Bar:     math.Inf(1),
		Starts:  int(math.Ceil(starts * math.Sqrt(l.effort()))),
		Budget:  min(max(l.left(), leastShare*l.budget), mostShare*l.budget),
		Seed:    l.Seed,
	}
}

// finishMechanism fits one to all the data, or as much as it can afford.
func (l *learner) finishMechanism(ctx context.Context, c *mechanism.Candidate) (*outcome, error) {
	const mostValues = 200_000
	var all mechanism.Problem
	if l.sample != l.Obs {
		all = l.mechanisms(thin(l.Problem, mostValues))
	}
	r, err := c.Finish(ctx, all)
	if err != nil {
		return nil, err
	}
	a := &Answer{
		Result:     r.Result,
		Layout:     c.Form.Layout,
		Names:      c.Form.Names,
		Bandwidths: r.Bandwidths,
		Region:     calibrate.Region(ctx, r.Fit),
	}
	a.Ahead = c.Fit.Ahead(ctx)
	return &outcome{Answer: a}, ctx.Err()
}
