package learn

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/prior"
)

// mostWork returns the refinement work past which a network is improved no further.
func (l *learner) mostWork() float64 {
	const most = 2e10
	return min(cmp.Or(l.networkWork, most), most)
}

// passWork returns about the work of one step of refinement.
func (l *learner) passWork(params int) float64 {
	p := float64(params)
	return (float64(len(l.data.Points)+len(l.data.Guess)) + p) * p * p
}

// affords reports whether a model of so many parameters can be refined.
func (l *learner) affords(params int) bool { return l.passWork(params) < l.mostWork()/30 }

// A tuner refines a draft on the observations.
type tuner struct {
	*learner
	*draft
	system *model.System
	opts   estimate.Options // with the prior and bounds of the base's parameters
	first  int              // the place of the networks' parameters
	work   float64
}

// A tuned is a fit under one prior.
type tuned struct {
	*estimate.Result
	prior    weightPrior
	evidence float64 // minus twice its log
	settled  []float64
}

// rivalPriors returns those of networks with other and gentler units than a draft's.
func (l *learner) rivalPriors(d *draft) []weightPrior {
	if l.Network.MaxNonzero > 0 { // training chose which weights are zero
		return nil
	}
	var priors []weightPrior
	for i, bend := range []float64{0.7, 0.25} {
		priors = append(priors, drawnPrior(d.weights, bend, l.Layout.Len(), rand.New(rand.NewPCG(l.Seed, uint64(i)))))
	}
	return priors
}

// tune refines a draft, and then a rival under each prior. It keeps the one with
// the most evidence, less a price for solutions that small errors throw off.
func (l *learner) tune(ctx context.Context, d *draft, priors []weightPrior) (*candidate, error) {
	const task = "refining the network"
	step := progress.Counter(ctx, task, 1+len(priors))
	defer progress.Report(ctx, task, 1+len(priors), 1+len(priors))
	t := l.newTuner(d)
	closest, err := t.begin(ctx)
	if err != nil {
		return nil, err
	}
	best, lowest := t.steady(ctx, closest, math.Inf(1))
	for _, p := range priors {
		step()
		if t.work > t.mostWork()/2 {
			break
		}
		other, err := t.fit(ctx, closest.Data, t.imitate(ctx, closest, p), closest.Starts,
			max(closest.Options.Process, estimate.Loose/8), p)
		if err != nil {
			continue
		}
		other = t.adapt(ctx, t.tighten(ctx, other))
		if p.exact && other.Noisy() {
			fit, err := unbroken(ctx, other.Result)
			if err != nil {
				continue
			}
			other = t.weigh(fit, other.prior)
		}
		if other.LogLikelihood() > closest.LogLikelihood() {
			closest = other
		}
		if other, score := t.steady(ctx, other, lowest); score < lowest {
			best, lowest = other, score
		}
	}
	c := &candidate{
		rivals: []rival{{model: d.model, fit: best.Result}},
		params: best.size(),
		cost:   prior.Law + prior.Term*best.size(),
	}
	c.training, c.backend, c.warnings = d.training, d.backend, d.warnings
	return c, ctx.Err()
}

// steady makes a fit less sensitive to its starts, unless it is far from scoring below bar. It returns the score too.
func (t *tuner) steady(ctx context.Context, at *tuned, bar float64) (*tuned, float64) {
	const price, steps, hopeless = 20, 6, 40
	if at.evidence < bar+hopeless && t.work < t.mostWork() {
		at = t.weigh(at.Steady(ctx, price, steps), at.prior)
	}
	return at, at.evidence + price*at.Amplification(ctx)
}

func (l *learner) newTuner(d *draft) *tuner {
	size := len(d.model.Params())
	t := &tuner{learner: l, draft: d, system: d.model.Compile(l.Layout), first: size - len(d.weights)}
	t.opts = estimate.Options{
		Damping:    estimate.ByPrior,
		Iterations: int(min(max(l.mostWork()/l.passWork(size)/15, 4), 30)),
		Precision:  make([]float64, size), Centre: make([]float64, size),
		Lower: slices.Repeat([]float64{math.Inf(-1)}, size), Upper: slices.Repeat([]float64{math.Inf(1)}, size),
	}
	for i, trained := range d.model.Params()[t.first:] {
		limit := cmp.Or(l.Network.MaxWeight, math.Inf(1))
		if l.Network.MaxNonzero > 0 && trained == 0 {
			limit = 0
		}
		t.opts.Lower[t.first+i], t.opts.Upper[t.first+i] = -limit, limit
	}
	if d.base == nil {
		// The gains of doses stay free to change by about their own size.
		for i, gain := range d.model.Params()[:t.first] {
			t.opts.Centre[i], t.opts.Precision[i] = gain, 1/cmp.Or(gain*gain, 1)
		}
	} else {
		// The equations' constants stay free to change by about their own size.
		fit := d.base.fit
		copy(t.opts.Centre, fit.Params)
		copy(t.opts.Lower, fit.Options.Lower)
		copy(t.opts.Upper, fit.Options.Upper)
		for i, se := range fit.StdErrs() {
			t.opts.Precision[i] = 1 / (fit.Params[i]*fit.Params[i] + min(se*se, 1e200))
		}
	}
	return t
}

// begin refines the trained weights, loosely at first, and adopts the noise that they leave.
func (t *tuner) begin(ctx context.Context) (*tuned, error) {
	loose, err := t.fit(ctx, t.data, t.model.Params(), t.data.Guess, estimate.Loose, newPrior(t.weights, 1))
	if err != nil {
		return nil, err
	}
	reweighted := t.data.WithNoise(loose.noise(), loose.Fitted)
	again, err := t.fit(ctx, reweighted, loose.Params, loose.Starts, loose.Options.Process, loose.prior)
	if err == nil {
		loose = again
	}
	return t.adapt(ctx, t.tighten(ctx, loose)), nil
}

func (t *tuner) fit(
	ctx context.Context, data *estimate.Data, params, starts []float64, process float64, p weightPrior,
) (*tuned, error) {
	opts := t.opts
	opts.Process = process
	opts.Precision = slices.Clone(opts.Precision)
	opts.Centre = slices.Concat(opts.Centre[:t.first], p.centre)
	opts.Combined = make([][]float64, len(params))
	for i, w := range t.weights {
		opts.Precision[t.first+i] = 1 / (p.sd[w] * p.sd[w])
		if row := p.row(i); row != nil {
			opts.Combined[t.first+i] = slices.Concat(make([]float64, t.first), row)
		}
	}
	fit, err := data.Fit(ctx, t.system, estimate.Unknowns{Params: params, Starts: starts}, opts)
	if err != nil {
		return nil, err
	}
	return t.weigh(fit, p), nil
}

func (t *tuner) weigh(fit *estimate.Result, p weightPrior) *tuned {
	t.work += fit.Work
	evidence, settled := fit.Evidence()
	return &tuned{fit, p, evidence, settled}
}

// tighten lowers the process noise by steps, or failing that raises it, and returns the fit with the most evidence.
func (t *tuner) tighten(ctx context.Context, from *tuned) *tuned {
	const factor, hopeless, most = 8, 60, 1e5
	best := from
	goOn := func(at *tuned, ratio float64) bool {
		if ratio < 1 {
			return at.Options.Process > estimate.Tight
		}
		return at == best && at.Options.Process < most
	}
	for _, ratio := range []float64{1.0 / factor, factor} {
		for at := from; at.evidence < best.evidence+hopeless && goOn(at, ratio); {
			process := at.Options.Process * ratio
			if process < 2*estimate.Tight {
				process = estimate.Tight
			}
			var err error
			at, err = t.fit(ctx, at.Data, at.Params, at.Starts, process, at.prior)
			if err != nil {
				break
			}
			if at.evidence < best.evidence {
				best = at
			}
		}
		if best != from {
			break
		}
	}
	return best
}

// adapt updates the prior and the fit in turn, while that adds to the evidence.
func (t *tuner) adapt(ctx context.Context, at *tuned) *tuned {
	const rounds, negligible = 3, 0.5
	for round := 0; round < rounds && t.work < t.mostWork(); round++ {
		p := at.prior.updated(t.weights, at.Params[t.first:], at.settled[t.first:])
		next, err := t.fit(ctx, at.Data, at.Params, at.Starts, at.Options.Process, p)
		if err != nil || next.evidence > at.evidence {
			break
		}
		gain := at.evidence - next.evidence
		at = next
		if gain < negligible {
			break
		}
	}
	return at
}

// size returns the number of parameters that the data settle.
func (f *tuned) size() float64 { return max(0, floats.Sum(f.settled)) }

// noise returns the noise that the residuals show. Only the weights that the data settle use up degrees of freedom.
func (f *tuned) noise() []noise.Model {
	return f.NoiseAfter(math.Floor(f.size()))
}
