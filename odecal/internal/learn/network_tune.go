package learn

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/refine"
)

// mostWork returns the refinement work past which a network is improved no further.
func (l *learner) mostWork() float64 {
	if l.alone() {
		return 1e9
	}
	return 2e10
}

// passWork returns about the work of one step of refinement.
func (l *learner) passWork(params int) float64 {
	p := float64(params)
	return (float64(len(l.data.Points)+len(l.data.Guess)) + p) * p * p
}

// affords reports whether a field of so many parameters can be refined.
func (l *learner) affords(params int) bool { return l.passWork(params) < l.mostWork()/30 }

// A tuner refines a draft on the observations.
type tuner struct {
	*learner
	*draft
	opts  refine.Options // with the prior and bounds of the base's parameters
	first int            // the place of the networks' parameters
	work  float64
}

// A tuned is a fit under one prior.
type tuned struct {
	*refine.Result
	prior    prior
	evidence float64 // minus twice its log
	settled  []float64
}

// tune refines a draft, and then rivals with other and gentler units. It keeps the one with
// the most evidence, less a price for solutions that small errors throw off.
func (l *learner) tune(ctx context.Context, d *draft) (*candidate, error) {
	const task = "refining the network"
	bends := []float64{0.7, 0.25}
	if l.Network.MaxNonzero > 0 {
		bends = nil // training chose which weights are zero
	}
	step := progress.Counter(ctx, task, 1+len(bends))
	defer progress.Report(ctx, task, 1+len(bends), 1+len(bends))
	t := l.newTuner(d)
	closest, err := t.begin(ctx)
	if err != nil {
		return nil, err
	}
	best, lowest := t.steady(ctx, closest, math.Inf(1))
	for i, bend := range bends {
		if step(); t.work > t.mostWork()/2 {
			break
		}
		p := drawnPrior(t.weights, bend, t.Layout.Len(), rand.New(rand.NewPCG(t.Seed, uint64(i))))
		rival, err := t.fit(ctx, closest.Data, t.imitate(ctx, closest, p), closest.Starts, max(closest.Drift, refine.Loose/8), p)
		if err != nil {
			continue
		}
		if rival = t.adapt(ctx, t.tighten(ctx, rival)); rival.DataDeviance() < closest.DataDeviance() {
			closest = rival
		}
		if rival, score := t.steady(ctx, rival, lowest); score < lowest {
			best, lowest = rival, score
		}
	}
	c := &candidate{forms: []form{{field: d.field, fit: best.Result}}, params: best.size()}
	c.training, c.backend, c.warnings = d.training, d.backend, d.warnings
	return c, ctx.Err()
}

// steady makes a fit less sensitive to its starts, unless it is far from scoring below bar. It returns the score too.
func (t *tuner) steady(ctx context.Context, at *tuned, bar float64) (*tuned, float64) {
	const price, steps, hopeless = 20, 6, 40
	if at.evidence < bar+hopeless && t.work < t.mostWork() {
		at = t.weigh(at.Steady(ctx, price, steps), at.prior)
	}
	return at, at.evidence + price*at.Sensitivity(ctx)
}

func (l *learner) newTuner(d *draft) *tuner {
	size := len(d.field.Params())
	t := &tuner{learner: l, draft: d, first: size - len(d.weights)}
	t.opts = refine.Options{
		Iterations: int(min(max(l.mostWork()/l.passWork(size)/15, 4), 30)),
		Precision:  make([]float64, size), Centre: make([]float64, size),
		Lower: slices.Repeat([]float64{math.Inf(-1)}, size), Upper: slices.Repeat([]float64{math.Inf(1)}, size),
	}
	for i, trained := range d.field.Params()[t.first:] {
		limit := cmp.Or(l.Network.MaxWeight, math.Inf(1))
		if l.Network.MaxNonzero > 0 && trained == 0 {
			limit = 0
		}
		t.opts.Lower[t.first+i], t.opts.Upper[t.first+i] = -limit, limit
	}
	if d.base != nil {
		// The equations' constants stay free to change by about their own size.
		fit := d.base.fit
		copy(t.opts.Centre, fit.Params)
		copy(t.opts.Lower, fit.Options().Lower)
		copy(t.opts.Upper, fit.Options().Upper)
		for i, se := range fit.StdErrs() {
			t.opts.Precision[i] = 1 / (fit.Params[i]*fit.Params[i] + min(se*se, 1e200))
		}
	}
	return t
}

// begin refines the trained weights, loosely at first, and adopts the noise that they leave.
func (t *tuner) begin(ctx context.Context) (*tuned, error) {
	loose, err := t.fit(ctx, t.data, t.field.Params(), t.data.Guess, refine.Loose, newPrior(t.weights, 1))
	if err != nil {
		return nil, err
	}
	if again, err := t.fit(ctx, t.data.WithNoise(loose.noise(), loose.Fitted), loose.Params, loose.Starts, loose.Drift, loose.prior); err == nil {
		loose = again
	}
	return t.adapt(ctx, t.tighten(ctx, loose)), nil
}

func (t *tuner) fit(ctx context.Context, data *refine.Data, params, starts []float64, drift float64, p prior) (*tuned, error) {
	opts := t.opts
	opts.Drift, opts.Precision, opts.Centre = drift, slices.Clone(opts.Precision), slices.Concat(opts.Centre[:t.first], p.centre)
	for i, w := range t.weights {
		opts.Precision[t.first+i] = 1 / (p.sd[w] * p.sd[w])
	}
	fit, err := data.FitFlexible(ctx, t.field.Family(t.Layout), params, starts, opts)
	if err != nil {
		return nil, err
	}
	return t.weigh(fit, p), nil
}

func (t *tuner) weigh(fit *refine.Result, p prior) *tuned {
	t.work += fit.Work
	evidence, settled := fit.Evidence()
	return &tuned{fit, p, evidence, settled}
}

// tighten lowers the drift by steps, or failing that raises it, and returns the fit with the most evidence.
func (t *tuner) tighten(ctx context.Context, from *tuned) *tuned {
	const factor, hopeless, most = 8, 60, 1e5
	best := from
	for _, ratio := range []float64{1.0 / factor, factor} {
		for at := from; at.evidence < best.evidence+hopeless && (ratio < 1 && at.Drift > refine.Tight || ratio > 1 && at == best && at.Drift < most); {
			drift := at.Drift * ratio
			if drift < 2*refine.Tight {
				drift = refine.Tight
			}
			var err error
			if at, err = t.fit(ctx, at.Data, at.Params, at.Starts, drift, at.prior); err != nil {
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
		next, err := t.fit(ctx, at.Data, at.Params, at.Starts, at.Drift, p)
		if err != nil || next.evidence > at.evidence {
			break
		}
		gain := at.evidence - next.evidence
		if at = next; gain < negligible {
			break
		}
	}
	return at
}

// size returns the number of parameters that the data settle.
func (f *tuned) size() float64 { return max(0, floats.Sum(f.settled)) }

// noise returns the noise that the residuals show. Only the weights that the data settle use up degrees of freedom.
func (f *tuned) noise() []noise.Model {
	fit := *f.Result
	fit.Params = fit.Params[:int(f.size())]
	return fit.Noise()
}
