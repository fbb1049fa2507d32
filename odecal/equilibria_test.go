package odecal_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
)

// modelOf returns a system as a model, with its rates scaled by a parameter that comes out as 1.
func modelOf(t *testing.T, s *data.System) *odecal.Model {
	form := formOf(s.Names, func(r, x, p []float64) {
		s.F(r, 0, x)
		for j := range r {
			r[j] *= p[0]
		}
	}, 1)
	form.Order = s.Order
	return calibrateOnce(t.Context(), must(s.Observe(t.Context(), data.Sampling{Points: 300, RelativeNoise: 0.001})), form)
}

func scalarSystem(start float64, f func(x float64) float64) *data.System {
	return &data.System{Names: []string{"x"}, Start: []float64{start}, Span: 6, F: func(r []float64, _ float64, x []float64) { r[0] = f(x[0]) }}
}

func TestJacobianMatchesFiniteDifferences(t *testing.T) {
	obs := must(data.Pendulum().Observe(t.Context(), data.Sampling{RelativeNoise: 0.02}))
	for _, m := range []*odecal.Model{must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Order: 2})), heatedRoom(t.Context())} {
		const h = 1e-4
		got := must(m.Jacobian(0.7, 0.3))
		wantNear(t, "the first slope", got.At(0, 0), (must(m.Eval(0.7+h, 0.3))[0]-must(m.Eval(0.7-h, 0.3))[0])/(2*h), 1e-6)
		wantNear(t, "the second", got.At(0, 1), (must(m.Eval(0.7, 0.3+h))[0]-must(m.Eval(0.7, 0.3-h))[0])/(2*h), 1e-6)
		_, err := m.Jacobian(1)
		wantError(t, err, "takes 2 values")
	}
}

func TestEquilibriaOfClassicSystems(t *testing.T) {
	type rest struct {
		first   float64 // of the variables
		words   string
		leading complex128
	}
	wing, top, bottom := math.Sqrt(72), complex(-0.1+math.Sqrt(1.01), 0), complex(-0.1, math.Sqrt(0.99))
	for name, c := range map[string]struct {
		system *data.System
		want   []rest
	}{
		"predator and prey": {data.LotkaVolterra(), []rest{{0, "unstable saddle", 1}, {3, "marginal centre", cmplx.Sqrt(-0.75)}}},
		"pendulum": {data.Pendulum(), []rest{
			{-math.Pi, "unstable saddle", top}, {0, "stable spiral", bottom}, {math.Pi, "unstable saddle", top}, {2 * math.Pi, "stable spiral", bottom},
		}},
		"Lorenz": {data.Lorenz(), []rest{
			{-wing, "unstable saddle-focus", 0.094 + 10.1945i}, {0, "unstable saddle", (cmplx.Sqrt(1201) - 11) / 2}, {wing, "unstable saddle-focus", 0.094 + 10.1945i},
		}},
		"tiny units":  {scalarSystem(1e-13, func(x float64) float64 { return x * (1 - x/2e-12) }), []rest{{0, "unstable node", 1}, {2e-12, "stable node", -1}}},
		"double root": {scalarSystem(2, func(x float64) float64 { return -x * x }), []rest{{0, "marginal degenerate point", 0}}},
		"never rests": {scalarSystem(0, func(x float64) float64 { return math.Exp(-x) }), nil},
	} {
		got := must(modelOf(t, c.system).Equilibria(t.Context(), nil))
		if !slices.EqualFunc(got, c.want, func(e odecal.Equilibrium, want rest) bool {
			return math.Abs(e.State[0]-want.first) <= 1e-6*math.Abs(want.first) && e.Stability+" "+e.Kind == want.words && e.Dimension == 0 &&
				cmplx.Abs(e.Eigenvalues[0]-want.leading) <= 1e-3*cmplx.Abs(want.leading)
		}) {
			t.Errorf("%s: got\n%v\nwant %v", name, got, c.want)
		}
	}
}

func TestEquilibriaFollowTheInputs(t *testing.T) {
	m := heatedRoom(t.Context())
	for _, u := range []float64{1.25, 3} {
		got := must(m.Equilibria(t.Context(), map[string]float64{"u": u}))
		if len(got) != 1 || math.Abs(got[0].State[0]-u) > 1e-9 || got[0].Outside != (u == 3) {
			t.Errorf("at u = %v: %v", u, got)
		}
	}
	_, err := m.Equilibria(t.Context(), nil)
	wantError(t, err, `value for "u"`)
}

func TestAnEpidemicRestsOnAFamilyThatSplitsAtHerdImmunity(t *testing.T) {
	sir := data.SIR()
	obs := must(sir.Observe(t.Context(), data.Sampling{RelativeNoise: 0.01}))
	conserving := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Conserved: [][]string{sir.Names}, NonNegative: sir.Names}))
	for dimension, m := range map[int]*odecal.Model{1: conserving, 2: modelOf(t, sir)} {
		got := must(m.Equilibria(t.Context(), nil))
		if len(got) != 2 || got[0].Stability != "stable" || got[1].Stability != "unstable" || got[0].Dimension != dimension || got[1].High[1] != 0 {
			t.Fatalf("got\n%v\nwant two families of dimension %d", got, dimension)
		}
		wantNear(t, "the most susceptibles that are stable", got[0].High[0], 1.0/3, 0.03)
		wantNear(t, "the fewest that are not", got[1].Low[0], 1.0/3, 0.03)
	}
}

func TestAConservedSumPicksOnePointOfALine(t *testing.T) {
	exchange := &data.System{Names: []string{"a", "b"}, Start: []float64{3, 0}, Span: 3, F: func(r []float64, _ float64, x []float64) {
		r[0], r[1] = x[1]/2-x[0], x[0]-x[1]/2
	}}
	obs := must(exchange.Observe(t.Context(), data.Sampling{RelativeNoise: 0.005}))
	m := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Conserved: [][]string{exchange.Names}}))
	got := slices.DeleteFunc(must(m.Equilibria(t.Context(), nil)), func(e odecal.Equilibrium) bool { return e.Outside })
	if len(got) != 1 || got[0].Dimension != 0 || got[0].Stability != "stable" {
		t.Fatalf("got\n%v", got)
	}
	wantNear(t, "a", got[0].State[0], 1, 0.03)
	wantNear(t, "b", got[0].State[1], 2, 0.03)
}
