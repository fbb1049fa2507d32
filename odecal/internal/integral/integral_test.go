package integral

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal/series"
)

// measured returns a grid on [0, 3], and measurements of x at random times with ties.
func measured(order, n int, x func(t float64) float64) (*Grid, []series.Series) {
	rng, g := rand.New(rand.NewPCG(1, 2)), &Grid{order: order}
	g.keep([]part{{0, floats.Span(make([]float64, 400), 0, 3)}}, 1000)
	times, values := make([]float64, n), make([]float64, n)
	for i := range times {
		times[i] = math.Round(3000*rng.Float64()) / 1000
		values[i] = x(times[i])
	}
	s, _ := series.NewSeries(times, values)
	return g, []series.Series{s}
}

func TestDifferencesEqualIntegrals(t *testing.T) {
	for order := 1; order <= 4; order++ {
		g, runs := measured(order, 60, math.Exp)
		values := make([]float64, g.Len())
		for i, at := range g.times {
			values[i] = math.Exp(at)
		}
		rows := g.Rows(runs, nil)
		for i, got := range rows.Integrate(values) {
			if math.Abs(got/rows.Y[i]-1) > 1e-3 {
				t.Fatalf("order %d, row %d: the integral is %v, the difference %v", order, i, got, rows.Y[i])
			}
		}
	}
}

func TestWhiteningRecoversTheNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for order := 1; order <= 2; order++ {
		g, runs := measured(order, 2000, func(float64) float64 { return 0.5 * rng.NormFloat64() })
		rows := g.Rows(runs, nil)
		fit := rows.Whiteners().BestFit(rows.Y, nil)
		if sd := floats.Norm(fit.Residual, 2) / math.Sqrt(float64(len(rows.Y))); math.Abs(sd-0.5) > 0.05 || fit.Level < 6 {
			t.Errorf("order %d: noise %.3f at level %d", order, sd, fit.Level)
		}
		values := floats.Span(make([]float64, g.Len()), -1, 2)
		got, want := floats.Dot(fit.Adjoint(fit.Residual), values), floats.Dot(fit.Residual, fit.Whiten(rows.Integrate(values)))
		if math.Abs(got/want-1) > 1e-6 {
			t.Errorf("order %d: the adjoint gives %v, want %v", order, got, want)
		}
	}
}
