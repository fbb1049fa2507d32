package refine

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Steady returns a fit about as good as r whose solutions depend less on the errors in their
// starts, with the work that it took. It needs a prior on each parameter, with a centre.
//
// Measurements along one path say little of f beside it, and a flexible f is free to throw
// nearby solutions off. So the deviance gets a penalty of price times [Result.Sensitivity], and
// the centre of the prior moves downhill on that, at a cost of the square of the distance.
func (r *Result) Steady(ctx context.Context, price float64, steps int) *Result {
	const negligible = 1.0
	cost := func(at *Result) float64 {
		return at.Deviance + r.opts.penalty(at.opts.Centre) + price*at.Sensitivity(ctx)
	}
	best, work, lowest, reach := *r, 0.0, cost(r), 1.5 // reach is in standard deviations of the prior
	var downhill []float64
	for step := 0; step < steps && price*best.Sensitivity(ctx) > negligible; step++ {
		if downhill == nil {
			var spent float64
			downhill, spent = best.steadier(ctx)
			work += spent
		}
		length := price / 2 * math.Sqrt(Options{Precision: r.opts.Precision}.penalty(downhill))
		if !(length*length > negligible/4) || math.IsInf(length, 0) {
			break
		}
		opts := best.opts
		opts.Centre = floats.AddScaledTo(make([]float64, len(downhill)), opts.Centre, price/2*min(1, reach/length), downhill)
		next, err := r.Data.FitFlexible(ctx, r.field, best.Params, best.Starts, opts)
		if err != nil {
			break
		}
		if work += next.Work; cost(next) < lowest {
			best, lowest, downhill = *next, cost(next), nil
		} else {
			reach = min(reach, length) / 3
		}
	}
	best.Work = work
	return &best
}

// steadier returns minus the gradient of the sensitivity, times the covariance of the parameters.
func (r *Result) steadier(ctx context.Context) (downhill []float64, work float64) {
	const tiny = 1e-4 // of a parameter's standard error, given the others
	now, q, p := r.Sensitivity(ctx), r.last, len(r.Params)
	for i := range p {
		change := make([]float64, p)
		step := tiny / math.Sqrt(q.corner.Data[i*p])
		change[i] = step
		starts := q.follow(change, 0)
		floats.Add(starts, r.Starts)
		floats.Add(change, r.Params)
		moved, spent := r.sensitivity(ctx, change, starts)
		downhill, work = append(downhill, (now-moved)/step), work+spent
	}
	m, _ := q.factor(0, nil)
	m.Solve(downhill)
	return downhill, work
}

// penalty returns minus twice the log of the prior, up to a constant.
func (o Options) penalty(params []float64) (sum float64) {
	for i, precision := range o.Precision {
		offset := params[i]
		if o.Centre != nil {
			offset -= o.Centre[i]
		}
		sum += precision * offset * offset
	}
	return sum
}

// DataDeviance returns the deviance without the prior of the parameters.
func (r *Result) DataDeviance() float64 { return r.Deviance - r.opts.penalty(r.Params) }

// Sensitivity says how far an error in a start, of about the size of the noise, throws the solution
// off. It is near 0 while that stays below a tenth of the states' spread, and then grows as its logarithm.
func (r *Result) Sensitivity(ctx context.Context) float64 {
	s, _ := r.sensitivity(ctx, r.Params, r.Starts)
	return s
}

// sensitivity takes other parameters and starts, and also returns its work.
func (r *Result) sensitivity(ctx context.Context, params, starts []float64) (sensitivity, work float64) {
	const harmless, mostSegments = 0.1, 40
	d, n := r.Data, r.Data.Layout.States()
	s := d.newShooter(0, true)
	s.f, s.dparams = r.field(params), nil
	errs, count := mat.NewDense(n, n, nil), min(len(d.Segments), mostSegments)
	for k, segment := range d.Segments[:count] {
		start := starts[k*n:][:n]
		if !segment.Joined {
			errs.Zero()
			for i, kick := range segment.kick {
				if errs.Set(i, i, 2*kick); i < len(d.Noise) {
					errs.Set(i, i, d.Noise[i].SD(start[i]))
				}
			}
		}
		path, err := s.shoot(ctx, k, start, []float64{segment.From, segment.To})
		if err != nil {
			return math.Inf(1), 0
		}
		errs.Mul(mat.NewDense(n, n, path[1][n:]), errs)
		size := 0.0
		for i, scale := range d.Scale {
			size += math.Pow(floats.Norm(errs.RawRowView(i), 2)/(harmless*scale), 2) / float64(n)
		}
		sensitivity += math.Log1p(size) / float64(count)
	}
	return sensitivity, float64(s.evaluations * (200 + 4*n*len(params)))
}
