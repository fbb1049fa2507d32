package refine

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// constantRate is f = params[0].
func constantRate(params []float64) Evaluator {
	return func(dst, dz, dparams, _ []float64) {
		dst[0] = params[0]
		clear(dz)
		copy(dparams, []float64{1})
	}
}

func dataOf(t *testing.T, order int, sd float64, s series.Series) *Data {
	t.Helper()
	curve, err := smooth.Fit(t.Context(), []series.Series{s}, smooth.Options{Order: order, Block: 1})
	if err != nil {
		t.Fatal(err)
	}
	obs := &series.Observations{Names: []string{"x"}, Runs: []series.Run{{Series: []series.Series{s}}}}
	return NewData(states.Layout{Variables: 1, Order: order}, obs, []*smooth.Curve{curve}, []noise.Model{{Base: sd * sd, Tail: 1e9}})
}

// With a constant second derivative, refinement is the least-squares fit of a parabola.
func TestAgainstLeastSquares(t *testing.T) {
	const n, sd = 120, 0.1
	rng, s, x := rand.New(rand.NewPCG(1, 2)), series.Series{Times: floats.Span(make([]float64, n), 0, 4)}, mat.NewDense(n, 3, nil)
	for i, at := range s.Times {
		s.Values = append(s.Values, 1-2*at+0.75*at*at+sd*rng.NormFloat64())
		x.SetRow(i, []float64{1, at, at * at / 2})
	}
	var beta mat.VecDense
	var covariance mat.Dense
	covariance.Mul(x.T(), x)
	if beta.SolveVec(x, mat.NewVecDense(n, s.Values)) != nil || covariance.Inverse(&covariance) != nil {
		t.Fatal("the regression is singular")
	}
	r, err := dataOf(t, 2, sd, s).Fit(t.Context(), constantRate, []float64{-5}, nil, Options{Drift: Exact})
	if err != nil || !r.Converged || len(r.Data.Segments) < 5 {
		t.Fatal(r, err)
	}
	se := sd * math.Sqrt(covariance.At(2, 2))
	if math.Abs(r.Params[0]-beta.AtVec(2)) > 0.05*se || math.Abs(r.StdErrs()[0]/se-1) > 0.01 {
		t.Errorf("got %v ± %v, want %v ± %v", r.Params[0], r.StdErrs()[0], beta.AtVec(2), se)
	}
	variance := 0.0
	for _, axis := range r.Axes() {
		variance += axis.Ends[0][0] * axis.Ends[0][0]
	}
	if want := sd * sd * mat.Inner(x.RowView(n-1), &covariance, x.RowView(n-1)); math.Abs(variance/want-1) > 0.01 {
		t.Errorf("the last state has variance %v, want %v", variance, want)
	}
	bounded, err := r.Data.Fit(t.Context(), constantRate, []float64{0}, nil, Options{Drift: Exact, Lower: []float64{-1}, Upper: []float64{1}})
	if err != nil || bounded.Params[0] != 1 || !bounded.Converged {
		t.Errorf("under a bound of 1: %v, %v", bounded.Params, err)
	}
}

func TestBestDriftTellsARandomWalkFromALine(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, step := range []float64{0, 0.05} {
		s, x := series.Series{Times: floats.Span(make([]float64, 300), 0, 10)}, 0.0
		for _, at := range s.Times {
			x += step * rng.NormFloat64()
			s.Values = append(s.Values, at+x+0.1*rng.NormFloat64())
		}
		r, err := dataOf(t, 1, 0.1, s).Fit(t.Context(), constantRate, []float64{0}, nil, Options{Drift: Loose})
		if err == nil {
			r, err = r.BestDrift(t.Context())
		}
		if err != nil || (r.Drift > Tight) != (step > 0) {
			t.Errorf("steps of %v give drift %v, %v", step, r.Drift, err)
		}
	}
}

// A deviance of NaN would sort before every real one.
func TestAFitIsFiniteOrFails(t *testing.T) {
	growth := func(params []float64) Evaluator {
		return func(dst, dz, dparams, z []float64) {
			dst[0] = params[0] * z[0]
			copy(dz, params)
			copy(dparams, z)
		}
	}
	s := series.Series{Times: floats.Span(make([]float64, 40), 0, 10)}
	for _, at := range s.Times {
		s.Values = append(s.Values, 2+math.Sin(at))
	}
	d, failed := dataOf(t, 1, 0.1, s), 0
	for rate := 0.5; rate < 2000; rate *= 1.05 {
		r, err := d.Fit(t.Context(), growth, []float64{rate}, nil, Options{Drift: Loose, Iterations: 1})
		if err != nil {
			failed++
		} else if !num.Finite(r.Deviance) {
			t.Errorf("rate %.0f: the deviance is %v", rate, r.Deviance)
		}
	}
	if failed == 0 {
		t.Error("no rate overflowed")
	}
}
