package learn

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/band"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/refine"
)

// networkWork is the refinement work past which no further prior is tried.
const networkWork = 6e9

// passWork returns about the work of one step of refinement.
func (l *learner) passWork(params int) float64 {
	p := float64(params)
	return (float64(len(l.data.Points)+len(l.data.Guess)) + p) * p * p
}

// affords reports whether a field of so many parameters can be refined.
func (l *learner) affords(params int) bool { return l.passWork(params) < networkWork/20 }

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

// tune refines a draft under priors that ask for ever gentler bends, and keeps the fit with the most evidence.
func (l *learner) tune(ctx context.Context, d *draft) (*candidate, error) {
	const task = "refining the network"
	bends := []float64{0.35, 0.12}
	step := progress.Counter(ctx, task, 1+len(bends))
	defer progress.Report(ctx, task, 1+len(bends), 1+len(bends))
	t := l.newTuner(d)
	best, err := t.begin(ctx)
	if err != nil {
		return nil, err
	}
	step()
	for _, bend := range bends {
		if t.work > networkWork {
			break
		}
		p := newPrior(t.weights, bend)
		next, err := t.fit(ctx, best.Data, t.softened(ctx, best, p), best.Starts, best.Drift, p)
		if step(); err != nil {
			break
		}
		next = t.adapt(ctx, next)
		if next.evidence > best.evidence+2 {
			break
		}
		best = next
	}
	if best.Drift > refine.Tight {
		best = t.bestDrift(ctx, best)
	}
	c := &candidate{name: networkName, forms: []form{{field: d.field, fit: best.Result}}, params: floats.Sum(best.settled)}
	if c.training, c.backend, c.warnings = d.training, d.backend, d.warnings; d.base != nil {
		c.name = hybridName
	}
	return c, ctx.Err()
}

func (l *learner) newTuner(d *draft) *tuner {
	size := len(d.field.Params())
	t := &tuner{learner: l, draft: d, first: size - len(d.weights)}
	t.opts = refine.Options{
		Iterations: int(min(max(networkWork/l.passWork(size)/10, 4), 20)),
		Precision:  make([]float64, size), Centre: make([]float64, size),
		Lower: slices.Repeat([]float64{math.Inf(-1)}, size), Upper: slices.Repeat([]float64{math.Inf(1)}, size),
	}
	if d.base != nil {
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
	loose, err := t.fit(ctx, t.data, t.field.Params(), nil, refine.Loose, newPrior(t.weights, 1))
	if err != nil {
		return nil, err
	}
	loose = t.adapt(ctx, loose)
	if again, err := t.fit(ctx, t.data.WithNoise(loose.Noise(), loose.Fitted), loose.Params, loose.Starts, loose.Drift, loose.prior); err == nil {
		loose = again
	}
	return t.adapt(ctx, t.bestDrift(ctx, loose)), nil
}

func (t *tuner) fit(ctx context.Context, data *refine.Data, params, starts []float64, drift float64, p prior) (*tuned, error) {
	opts := t.opts
	opts.Drift, opts.Precision = drift, slices.Clone(opts.Precision)
	for i, w := range t.weights {
		opts.Precision[t.first+i] = 1 / (p[w] * p[w])
	}
	fit, err := data.Fit(ctx, t.field.Family(t.Layout), params, starts, opts)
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

// bestDrift returns the fit at its best drift.
func (t *tuner) bestDrift(ctx context.Context, at *tuned) *tuned {
	fit, err := at.BestDrift(ctx)
	if err != nil {
		return at
	}
	return t.weigh(fit, at.prior)
}

// adapt updates the prior and the fit in turn, while that adds to the evidence.
func (t *tuner) adapt(ctx context.Context, at *tuned) *tuned {
	for round := 0; round < 4 && t.work < networkWork; round++ {
		p := at.prior.updated(t.weights, at.Params[t.first:], at.settled[t.first:])
		next, err := t.fit(ctx, at.Data, at.Params, at.Starts, at.Drift, p)
		if err != nil || next.evidence > at.evidence {
			break
		}
		gain := at.evidence - next.evidence
		if at = next; gain < 0.5 {
			break
		}
	}
	return at
}

// softened returns parameters that suit another prior and give nearly the same f along the fitted
// solution: the first layer is scaled, and regression sets the weights that reach the outputs.
func (t *tuner) softened(ctx context.Context, from *tuned, p prior) []float64 {
	const tolerance = 0.01 // of f, beside its spread
	params, d, size := slices.Clone(from.Params), t.Layout.Variables, len(from.Params)
	linear := make([][]int, d)
	for i, w := range t.weights {
		switch w.role {
		case entering:
			params[t.first+i] *= p[w] / from.prior[w]
		case leaving, slope, level:
			params[t.first+i], linear[w.output] = 0, append(linear[w.output], t.first+i)
		}
	}
	free := t.field
	free.Floors, free.Conserved = nil, nil
	before, after := free.Family(t.Layout)(from.Params), free.Family(t.Layout)(params)
	normals, forces := make([]band.Matrix, d), make([][]float64, d)
	for j, places := range linear {
		normals[j], forces[j] = band.New(len(places), len(places)), make([]float64, len(places))
	}
	want, got, dz, dparams := make([]float64, d), make([]float64, d), make([]float64, d*t.Layout.Len()), make([]float64, d*size)
	for i, run := range t.rows.Run {
		z := mat.Row(nil, i, t.rows.Z)
		copy(z, from.Path(ctx, run, t.rows.Times[i:i+1])[0])
		before(want, nil, nil, z)
		after(got, dz, dparams, z)
		for j, places := range linear {
			// The last place is the output's bias, by which the derivative is the output's spread.
			if len(places) == 0 || !finite(want) || dparams[j*size+places[len(places)-1]] == 0 {
				continue
			}
			row, sd := make([]float64, len(places)), tolerance*dparams[j*size+places[len(places)-1]]
			for k, place := range places {
				row[k] = dparams[j*size+place] / sd
			}
			normals[j].AddOuter(0, 1, row)
			floats.AddScaled(forces[j], (want[j]-got[j])/sd, row)
		}
	}
	for j, places := range linear {
		for k, place := range places {
			normals[j].Data[k*len(places)] += math.Pow(p[t.weights[place-t.first]], -2)
		}
		if _, ok := normals[j].Factor(); ok {
			normals[j].Solve(forces[j])
			for k, place := range places {
				params[place] = forces[j][k]
			}
		}
	}
	return params
}
