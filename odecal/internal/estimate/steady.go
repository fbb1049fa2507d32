package estimate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/odecal/internal/model"
)

// Steady returns a fit about as good as r whose solutions depend less on the errors in their
// starts, with the work that it took. It needs a prior on each parameter, with a centre.
//
// Measurements along one path say little of f beside it, and a flexible f is free to throw
// nearby solutions off. So the deviance gets a penalty of price times [Result.Amplification], and
// the centre of the prior moves downhill on that, at a cost of the square of the distance.
func (r *Result) Steady(ctx context.Context, price float64, steps int) *Result {
	const negligible = 1.0
	cost := func(at *Result) float64 {
		return at.Deviance + r.Options.penalty(at.Options.Centre) + price*at.Amplification(ctx)
	}
	best, lowest, work := *r, cost(r), 0.0
	reach := 1.5 // in standard deviations of the prior
	var downhill []float64
	for step := 0; step < steps && price*best.Amplification(ctx) > negligible; step++ {
		if downhill == nil {
			var spent float64
			downhill, spent = best.steadier(ctx)
			work += spent
		}
		uncentred := &Options{Precision: r.Options.Precision, Combined: r.Options.Combined}
		length := price / 2 * math.Sqrt(uncentred.penalty(downhill))
		if !(length*length > negligible/4) || math.IsInf(length, 0) {
			break
		}
		opts := best.Options
		opts.Centre = floats.AddScaledTo(make([]float64, len(downhill)), opts.Centre, price/2*min(1, reach/length),
			downhill)
		next, err := r.Data.Fit(ctx, r.System, best.Unknowns, opts)
		if err != nil {
			break
		}
		work += next.Work
		if c := cost(next); c < lowest {
			best, lowest, downhill = *next, c, nil
		} else {
			reach = min(reach, length) / 3
		}
	}
	best.Work = work
	return &best
}

// steadier returns minus the gradient of the amplification, times the covariance of the parameters.
func (r *Result) steadier(ctx context.Context) (downhill []float64, work float64) {
	const tiny = 1e-4 // of a parameter's standard error, given the others
	f, q, p := r.fitter(), r.last, len(r.Params)
	now := r.Amplification(ctx)
	for i := range p {
		change := make([]float64, p)
		change[i] = tiny / math.Sqrt(q.hessian.Data[i*p])
		moved, spent := r.amplification(ctx, r.plus(f.follow(q, change, 0)))
		downhill = append(downhill, (now-moved)/change[i])
		work += spent
	}
	m, _ := q.factor(nil, nil)
	m.Solve(downhill)
	return downhill, work
}

// Amplification says how far an error in a start, of about the size of the noise, throws the solution
// off. It is near 0 while that stays below a tenth of the states' spread, and then grows as its logarithm.
func (r *Result) Amplification(ctx context.Context) float64 {
	a, _ := r.amplification(ctx, r.Unknowns)
	return a
}

// amplification takes other unknowns, and also returns its work.
func (r *Result) amplification(ctx context.Context, u Unknowns) (amplification, work float64) {
	const harmless, mostSegments = 0.1, 40
	d, n := r.Data, r.Data.Layout.States()
	s := d.newShooter(r.System, u, r.Options)
	errs, transition := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	count := min(len(d.Segments), mostSegments)
	for k, segment := range d.Segments[:count] {
		if !segment.Joined {
			errs.Zero()
			for i, resolution := range segment.resolution {
				errs.Set(i, i, 2*resolution)
				if i < d.Layout.Variables {
					errs.Set(i, i, d.Noise[i].SD(u.Starts[k*n+i]))
				}
			}
		}
		err := s.shoot(ctx, u, k, []float64{segment.From, segment.To}, model.ByStart, func(_ int, at model.Solution) {
			for i := range n {
				at.State.Slopes(transition.RawRowView(i), i)
			}
		})
		if err != nil {
			return math.Inf(1), 0
		}
		errs.Mul(transition, errs)
		size := 0.0
		for i, scale := range d.Scale {
			size += math.Pow(floats.Norm(errs.RawRowView(i), 2)/(harmless*scale), 2) / float64(n)
		}
		amplification += math.Log1p(size) / float64(count)
	}
	return amplification, float64(s.Evaluations * (200 + 4*n*len(u.Params)))
}
