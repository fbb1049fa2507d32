package odecal_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// coefficients returns the fitted coefficient of each term, keyed as "variable: term".
func coefficients(model *odecal.Model) map[string]odecal.Constant {
	found := map[string]odecal.Constant{}
	for _, eq := range model.Equations() {
		for _, c := range eq.Constants {
			if c.Name == "coefficient" {
				found[eq.Variable+": "+c.Term] = c
			}
		}
	}
	return found
}

// wantTerms checks for exactly the planted terms, each within four standard errors that are themselves small.
func wantTerms(t *testing.T, model *odecal.Model, want map[string]float64) {
	t.Helper()
	got := coefficients(model)
	ok := len(got) == len(want)
	for term, value := range want {
		c := got[term]
		ok = ok && math.Abs(c.Value-value) < 4*c.StdErr+1e-4*math.Abs(value) && c.StdErr < 0.1*math.Abs(value)
	}
	if !ok {
		t.Errorf("want %v, got\n%v", want, model)
	}
}

// predicts returns the least R² of the model's simulation of the system from a start.
func predicts(t *testing.T, model *odecal.Model, system *data.System, start ...float64) float64 {
	t.Helper()
	want := truth(t, system, start)
	got, err := model.Simulate(t.Context(), want, odecal.SimulateOptions{})
	if err != nil {
		t.Errorf("%v for\n%v", err, model)
	}
	return explained(got, want)
}

var lotkaVolterra = map[string]float64{"prey: prey": 1, "prey: prey·predator": -0.5, "predator: predator": -0.75, "predator: prey·predator": 0.25}

var lorenz = map[string]float64{"x: x": -10, "x: y": 10, "y: x": 28, "y: y": -1, "y: x·z": -1, "z: z": -8.0 / 3, "z: x·y": 1}

func TestFitRecoversPlantedEquations(t *testing.T) {
	for name, c := range map[string]struct {
		system   *data.System
		sampling data.Sampling
		want     map[string]float64
	}{
		"own clocks":            {data.LotkaVolterra(), data.Sampling{Points: 120, RelativeNoise: 0.05, OwnClocks: true}, lotkaVolterra},
		"no noise":              {data.LotkaVolterra(), data.Sampling{Points: 200}, lotkaVolterra},
		"a long recording":      {data.LotkaVolterra(), data.Sampling{Points: 20000, RelativeNoise: 0.1, Uneven: true}, lotkaVolterra},
		"positions only":        {data.Pendulum(), data.Sampling{Points: 150, Noise: 0.03}, map[string]float64{"angle: sin(angle)": -1, "angle: angle'": -0.2}},
		"chaos":                 {data.Lorenz(), data.Sampling{Points: 500, RelativeNoise: 0.03}, lorenz},
		"barely resolved chaos": {data.Lorenz(), data.Sampling{Points: int(data.Lorenz().Span / 0.07), RelativeNoise: 0.04}, lorenz},
		"many visits with no complete row": {
			planted(1, 3, 1, [][]int{{0, 1}, {0}}, func(dst []float64, _ float64, z []float64) { dst[0], dst[1] = z[1]-0.5*z[0], -0.8*z[0] }),
			data.Sampling{Runs: 200, Points: 6, Noise: 0.05, OwnClocks: true},
			map[string]float64{"a: a": -0.5, "a: b": 1, "b: a": -0.8},
		},
		"order 3": {
			planted(3, 20, 1, [][]int{{0}}, func(dst []float64, _ float64, z []float64) { dst[0] = -z[0] - 3*z[1] - 0.5*z[2] }),
			data.Sampling{Runs: 3, Points: 200, Noise: 0.01},
			map[string]float64{"a: a": -1, "a: a'": -3, "a: a''": -0.5},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "own clocks" && name != "positions only" {
				t.Skip("slow")
			}
			model := must(odecal.Fit(t.Context(), must(c.system.Observe(t.Context(), c.sampling)), odecal.FitOptions{Order: c.system.Order}))
			wantTerms(t, model, c.want)
			if len(model.Warnings()) > 0 {
				t.Errorf("warnings %q", model.Warnings())
			}
		})
	}
}

func TestFitFindsAnInnerConstant(t *testing.T) {
	system := planted(1, 12, 0, [][]int{{0}}, func(dst []float64, _ float64, z []float64) { dst[0] = -1.5 * z[0] / (2 + z[0]) })
	system.Start = []float64{10}
	model := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), data.Sampling{Points: 200, Noise: 0.005})), odecal.FitOptions{Method: odecal.Equations}))
	eq := model.Equations()[0]
	if len(eq.Constants) != 2 || math.Abs(eq.Constants[1].Value-2) > 4*eq.Constants[1].StdErr || !strings.HasPrefix(eq.LaTeX, `a' = -\frac{1.`) {
		t.Errorf("got %s\n%v", eq.LaTeX, model)
	}
}

func TestFitWithManyVariables(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	for _, d := range []int{8, 20} {
		system := must(data.Lorenz96(d))
		model := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), data.Sampling{Runs: 2, Points: 300, Noise: 0.1})), odecal.FitOptions{}))
		other := must(system.Truth(t.Context(), must(system.Starts(data.Sampling{Runs: 2, Seed: 9}))[0], span(2, 8, 100)))
		if got := explained(must(model.Rates(other)), other); got < 0.995 {
			t.Errorf("R² of f on another run is %.4f for\n%v", got, model)
		}
		// One solution from a noisy start cannot follow chaos. Only a system that is fitted whole has a start without noise.
		if warns(model.Verdict(), "in chaos") != (d == 20) {
			t.Errorf("d = %d: %q", d, model.Verdict())
		}
		short := must(system.Truth(t.Context(), must(system.Starts(data.Sampling{Runs: 2, Seed: 9}))[0], span(3, 3.2, 3)))
		path := must(model.Simulate(t.Context(), short, odecal.SimulateOptions{Band: 0.9}))
		if width := path.Column("x1_high")[2] - path.Column("x1_low")[2]; !(0 < width && width < 2) {
			t.Errorf("d = %d: the band is %v wide", d, width)
		}
	}
}

func TestFitOnRealisticNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system, rng := data.LotkaVolterra(), rand.New(rand.NewPCG(1, 2))
	table := must(system.Observe(t.Context(), data.Sampling{Points: 300})).Table()
	prey, predator := table.Column("prey"), table.Column("predator")
	for i := range prey {
		prey[i] *= 1 + 0.05*rng.NormFloat64()
		if predator[i] += 0.04 * rng.NormFloat64(); i%30 == 7 {
			predator[i] += 3
		}
	}
	model := must(odecal.Fit(t.Context(), must(table.Observations()), odecal.FitOptions{}))
	wantTerms(t, model, lotkaVolterra)
	if low, high, other := model.Noise("prey", 1.5), model.Noise("prey", 6), model.Noise("predator", 2); math.Abs(low/0.075-1) > 0.3 || math.Abs(high/0.3-1) > 0.3 || math.Abs(other/0.04-1) > 0.3 {
		t.Errorf("noise %.3f, %.3f and %.3f; want 0.075, 0.3 and 0.04", low, high, other)
	}
	var got, want []float64
	for _, o := range model.Outliers() {
		got = append(got, o.Time)
	}
	for i := 7; i < len(prey); i += 30 {
		want = append(want, table.Times[i])
	}
	if !slices.Equal(got, want) {
		t.Errorf("outliers at %v, want %v", got, want)
	}
}

func TestFitWithASteppedInput(t *testing.T) {
	// A tank fills in steps, and drains by Torricelli's law.
	inflow := func(t float64) float64 { return []float64{0.9, 0.2, 0.6, 0.1, 1.2, 0.4}[min(5, int(t/10))] }
	system := planted(1, 60, 0, [][]int{{0}}, func(dst []float64, t float64, z []float64) { dst[0] = inflow(t) - 0.5*math.Sqrt(z[0]) })
	system.Start = []float64{1}
	table := must(system.Observe(t.Context(), data.Sampling{Points: 1200, Noise: 0.03})).Table()
	table.Names, table.Columns = append(table.Names, "u"), append(table.Columns, nil)
	for _, at := range table.Times {
		table.Columns[1] = append(table.Columns[1], (inflow(at-1e-9)+inflow(at+1e-9))/2)
	}
	wantTerms(t, must(odecal.Fit(t.Context(), must(table.Observations()), odecal.FitOptions{Inputs: []string{"u"}})), map[string]float64{"a: u": 1, "a: sqrt(a)": -0.5})
}

func TestFitIgnoresUnitsAndCores(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	system := data.VanDerPol()
	obs := must(system.Observe(t.Context(), data.Sampling{Points: 150, RelativeNoise: 0.05}))
	model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{}))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if diff := cmp.Diff(model.Equations(), must(odecal.Fit(t.Context(), obs, odecal.FitOptions{})).Equations()); diff != "" {
		t.Errorf("one core gives another model:\n%s", diff)
	}
	table := obs.Table()
	for i := range table.Times {
		table.Times[i], table.Columns[0][i], table.Columns[1][i] = 1.7e9+3600*table.Times[i], 1e7*table.Columns[0][i], 1e-5*table.Columns[1][i]
	}
	want, got := must(model.Eval(1, -1)), must(must(odecal.Fit(t.Context(), must(table.Observations()), odecal.FitOptions{})).Eval(1e7, -1e-5))
	if math.Abs(got[0]*3600/1e7-want[0]) > 1e-3 || math.Abs(got[1]*3600/1e-5-want[1]) > 1e-3 {
		t.Errorf("f is %v in other units, and %v in these", got, want)
	}
}

func TestFitWithTheUsersTerm(t *testing.T) {
	odd := func(x ...float64) float64 { return math.Atan(3*x[0]) * math.Cos(x[0]*x[0]) }
	system := planted(1, 2, 1.5, [][]int{{0}}, func(dst []float64, _ float64, z []float64) { dst[0] = 2*odd(z[0]) - 0.7*z[0] })
	obs := must(system.Observe(t.Context(), data.Sampling{Runs: 8, Points: 50, Noise: 0.01}))
	term := odecal.Term{Name: "odd", Of: []string{"a"}, Func: odd, Version: "1"}
	t.Setenv("ODECAL_RESULTS", t.TempDir())
	var model *odecal.Model
	for range 2 { // the second comes from the cache
		model = must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Terms: []odecal.Term{term}}))
		wantTerms(t, model, map[string]float64{"a: odd(a)": 2, "a: a": -0.7})
	}
	file := filepath.Join(t.TempDir(), "model")
	if err := model.Save(file); err != nil {
		t.Fatal(err)
	}
	_, err := odecal.Load(file)
	wantError(t, err, `"odd"`)
	if got, want := must(must(odecal.Load(file, term)).Eval(1)), must(model.Eval(1)); got[0] != want[0] {
		t.Errorf("f is %v after loading, and %v before", got, want)
	}
	edited, moved := term, term
	edited.Version, moved.Of = "2", []string{"b"}
	_, err = odecal.Load(file, edited)
	wantError(t, err, `version "1"`)
	_, err = odecal.Load(file, moved)
	wantError(t, err, "arguments")
	term.Func = func(x ...float64) float64 { return x[1] }
	_, err = odecal.Fit(t.Context(), obs, odecal.FitOptions{Terms: []odecal.Term{term}})
	wantError(t, err, "panicked")
}

func TestFitAdmitsThatNoiseHasNoEquation(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 3 {
		a, b := make([]float64, 100), make([]float64, 100)
		for i := range a {
			a[i], b[i] = rng.NormFloat64(), 5+rng.NormFloat64()
		}
		model := must(odecal.Fit(t.Context(), must(series.FromSlices([]string{"a", "b"}, span(0, 10, 100), a, b)), odecal.FitOptions{}))
		if f := must(model.Eval(1, 4)); !warns(model.Warnings(), "naive") || math.Hypot(f[0], f[1]) > 0.1 {
			t.Errorf("noise gives\n%v", model)
		}
	}
}

func TestBandsCover(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system := planted(1, 8, 0, [][]int{{0}}, func(dst []float64, _ float64, z []float64) { dst[0] = z[0] * (1 - z[0]/5) })
	system.Start = []float64{0.3}
	want, covered, width := truth(t, system, []float64{1.5}), 0.0, 0.0
	const repeats = 40
	for seed := range uint64(repeats) {
		model := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), data.Sampling{Points: 60, Noise: 0.2, Seed: seed})), odecal.FitOptions{}))
		got := must(model.Simulate(t.Context(), want, odecal.SimulateOptions{Band: 0.9}))
		for i := 1; i < want.Len(); i++ {
			low, x, high := got.Column("a_low")[i], want.Column("a")[i], got.Column("a_high")[i]
			if width += (high - low) / (100 * repeats); low <= x && x <= high {
				covered += 1.0 / (100 * repeats)
			}
		}
	}
	if covered < 0.8 || covered > 0.98 || width > 0.4 {
		t.Errorf("90%% bands cover %.2f, and are %.2f wide", covered, width)
	}
}

func TestAnOptionOfAnotherMethodWarns(t *testing.T) {
	obs := culture()
	opts := odecal.FitOptions{Method: odecal.GRADE}
	if got := must(odecal.Fit(t.Context(), obs, opts)).Warnings(); warns(got, "option") {
		t.Errorf("warnings %q", got)
	}
	opts.L1, opts.Network.Hidden = 0.1, []int{3}
	if got := must(odecal.Fit(t.Context(), obs, opts)).Warnings(); !warns(got, "option L1") || !warns(got, "option Network") {
		t.Errorf("warnings %q", got)
	}
	if got := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{LassoNet: gomlxmodel.LassoConfig{Steps: 3}})).Warnings(); !warns(got, "option LassoNet") {
		t.Errorf("warnings %q", got)
	}
}

func TestManyEquationsAdmitAHiddenDriver(t *testing.T) {
	for _, hidden := range []float64{0, 1} {
		system := planted(1, 12, 2, make([][]int, 13), func(dst []float64, t float64, z []float64) {
			for j := range dst {
				dst[j] = -0.3*z[j] + hidden*math.Sin(math.Pow(t+float64(j), 1.3)+float64(j*j))
			}
		})
		obs := must(system.Observe(t.Context(), data.Sampling{Points: 100, Noise: 0.02}))
		own := map[string][]string{}
		for _, name := range obs.Names {
			own[name] = []string{name}
		}
		model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Drivers: own}))
		if warns(model.Warnings(), "something is missing") != (hidden > 0) {
			t.Errorf("a hidden driver of size %v gives\n%v", hidden, model)
		}
	}
}
