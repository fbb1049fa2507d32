package odecal_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// planted returns a system of variables a, b, c, … with starts drawn from N(0, spread²).
func planted(order int, span, spread float64, drivers [][]int, f func(dst []float64, t float64, z []float64)) *data.System {
	s := &data.System{Order: order, F: f, Drivers: drivers, Span: span, Start: slices.Repeat([]float64{spread}, order*len(drivers))}
	for j := range drivers {
		s.Names = append(s.Names, string(rune('a'+j)))
	}
	s.RandomStart = func(rng *rand.Rand) []float64 {
		start := make([]float64, len(s.Start))
		for i := range start {
			start[i] = spread * rng.NormFloat64()
		}
		return start
	}
	return s
}

// chain is linear: a and b oscillate, b lowers c, and d decays alone.
func chain() *data.System {
	return planted(1, 6, 1, [][]int{{1}, {0}, {1, 2}, {3}}, func(dst []float64, _ float64, z []float64) {
		dst[0], dst[1], dst[2], dst[3] = z[1], -z[0], -z[1]-0.5*z[2], -0.4*z[3]
	})
}

func TestSelectFindsPlantedDrivers(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	for name, c := range map[string]struct {
		system   *data.System
		sampling data.Sampling
	}{
		"products":         {must(data.Lorenz96(8)), data.Sampling{Runs: 4, Points: 200, Noise: 0.3}},
		"own clocks":       {chain(), data.Sampling{Runs: 8, Points: 50, Noise: 0.05, OwnClocks: true}},
		"no noise":         {chain(), data.Sampling{Runs: 6}},
		"many sparse runs": {chain(), data.Sampling{Runs: 150, Points: 12, Noise: 0.05, Uneven: true}},
		"a long recording": {data.Lorenz(), data.Sampling{Points: 30000, RelativeNoise: 0.05}},
		"saturation": {planted(1, 5, 2, [][]int{{0, 2}, {0, 1}, {1, 2}, {3}}, func(dst []float64, _ float64, z []float64) {
			dst[0], dst[1], dst[2], dst[3] = 3/(1+z[2]*z[2])-z[0], 2*math.Tanh(z[0])-z[1], math.Exp(-z[1]*z[1])-z[2], -z[3]/2
		}), data.Sampling{Runs: 20, Points: 50, Noise: 0.05}},
		"phases": {planted(1, 20, 3, [][]int{{0, 1}, {1, 2}, {0, 2}, {}}, func(dst []float64, _ float64, z []float64) {
			dst[0], dst[1], dst[2], dst[3] = 1+0.5*math.Sin(z[1]-z[0]), 2+0.5*math.Sin(z[2]-z[1]), 3.3+0.5*math.Sin(z[0]-z[2]), 1.5
		}), data.Sampling{Runs: 5, Noise: 0.05}},
		"order 2": {planted(2, 12, 1, [][]int{{0}, {0, 1}, {2}}, func(dst []float64, _ float64, z []float64) {
			dst[0], dst[1], dst[2] = -z[0]-0.1*z[3], -2*z[1]+z[3], -math.Sin(z[2]/3)
		}), data.Sampling{Runs: 8, Points: 120, Noise: 0.05}},
	} {
		t.Run(name, func(t *testing.T) {
			obs := must(c.system.Observe(t.Context(), c.sampling))
			selection := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{Order: c.system.Order}))
			if diff := cmp.Diff(c.system.DriverNames(), selection.Drivers(), cmpopts.EquateEmpty()); diff != "" || warns(selection.Warnings(), "cannot tell") {
				t.Errorf("-want +got:\n%s%v", diff, selection)
			}
		})
	}
}

// No linear term explains any of these rates, so the search has to start from nothing.
func TestSelectOnFastChaos(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system := must(data.Lorenz96(50))
	obs := must(system.Observe(t.Context(), data.Sampling{Runs: 2, Points: 150, RelativeNoise: 0.03}))
	drivers, weakestTrue, strongestFalse, wrong := system.DriverNames(), math.Inf(1), math.Inf(-1), 0
	for _, e := range must(odecal.Select(t.Context(), obs, odecal.SelectOptions{})).Edges() {
		switch planted := slices.Contains(drivers[e.Target], e.Source); {
		case planted && !e.Selected:
			t.Errorf("missed %v", e)
		case planted:
			weakestTrue = min(weakestTrue, e.Score)
		case e.Selected:
			wrong++
			fallthrough
		default:
			strongestFalse = max(strongestFalse, e.Score)
		}
	}
	if wrong > 200/20 || strongestFalse >= weakestTrue {
		t.Errorf("%d false edges beside 200 true; the best scores %.1f, and the worst true one %.1f", wrong, strongestFalse, weakestTrue)
	}
}

func TestSelectOnCoarseRandomSeries(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var runs []*series.Observations
	for range 12 {
		a, b, c := make([]float64, 25), make([]float64, 25), make([]float64, 25)
		for i := 1; i < len(a); i++ {
			a[i], b[i], c[i] = 0.6*a[i-1]+rng.NormFloat64(), 0.5*b[i-1]-0.8*a[i-1]+rng.NormFloat64(), 0.7*c[i-1]+rng.NormFloat64()
		}
		runs = append(runs, must(series.FromSlices([]string{"a", "b", "c"}, span(0, 24, 25), a, b, c)))
	}
	selection := must(odecal.Select(t.Context(), must(series.Stack(runs...)), odecal.SelectOptions{}))
	if diff := cmp.Diff(map[string][]string{"a": {"a"}, "b": {"a", "b"}, "c": {"c"}}, selection.Drivers()); diff != "" {
		t.Errorf("-want +got:\n%s%v", diff, selection)
	}
}

func TestSelectSaysWhenItCannotTell(t *testing.T) {
	system := must(data.Design2(10, 1))
	for runs, want := range map[int]bool{1: true, 20: false} {
		obs := must(system.Observe(t.Context(), data.Sampling{Runs: runs, Noise: 1}))
		if selection := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{})); warns(selection.Warnings(), "cannot tell") != want {
			t.Errorf("with %d runs:\n%v", runs, selection)
		}
	}

	// e is b in other units, so either explains a.
	table := must(chain().Observe(t.Context(), data.Sampling{Runs: 8, Noise: 0.05})).Table()
	table.Names, table.Columns = append(table.Names, "e"), append(table.Columns, slices.Clone(table.Column("b")))
	for i := range table.Len() {
		table.Column("e")[i] *= 1000
	}
	best := must(odecal.Select(t.Context(), must(table.Observations()), odecal.SelectOptions{Targets: []string{"a"}})).Ranking("a")
	i := slices.IndexFunc(best, func(e odecal.Edge) bool { return e.Selected })
	if i < 0 || !slices.Contains([]string{"b[e]", "e[b]"}, fmt.Sprint(best[i].Source, best[i].Alternatives)) {
		t.Errorf("twins give %+v", best)
	}
}

func TestEveryMethodLeadsToAModel(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system := chain()
	obs := must(system.Observe(t.Context(), data.Sampling{Runs: 12, Points: 60, Noise: 0.02}))
	want := truth(t, system, []float64{0.5, -0.5, 1, 1})
	for _, method := range []odecal.Method{odecal.Auto, odecal.Paper, odecal.GRADE} {
		t.Run(string(method), func(t *testing.T) {
			selection := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{
				Method: method, Inputs: []string{"b"}, Targets: []string{"c", "a"}, Resamples: 4,
				Require: map[string][]string{"a": {"d"}}, Forbid: map[string][]string{"a": {"a", "c"}},
			}))
			edges := map[string]odecal.Edge{}
			for _, e := range selection.Edges() {
				if edges[e.Source+e.Target] = e; math.IsNaN(e.Score) || math.IsInf(e.Score, 0) {
					t.Errorf("%+v", e)
				}
			}
			for pair, sign := range map[string]int{"ba": 1, "bc": -1, "cc": -1} {
				if e := edges[pair]; !e.Selected || e.Sign != sign || e.Stability < 0.75 {
					t.Errorf("%+v, want it selected, stable and of sign %d", e, sign)
				}
			}
			if !edges["da"].Selected || edges["aa"].Selected || edges["ca"].Selected || len(edges) != 8 {
				t.Errorf("the prior knowledge was not kept:\n%v", selection)
			}
			if path, ok := selection.Path("c"); ok != (method != odecal.Auto) || !slices.IsSorted(path.Lambdas) {
				t.Errorf("path %v, %v", path.Lambdas, ok)
			}
			if g := selection.Graph(); !g.HasEdgeFromTo(1, 1) || !g.HasEdgeFromTo(3, 0) || !strings.Contains(selection.DOT(), "n3 -> n1 [arrowhead=tee") {
				t.Errorf("sources %v give\n%s", selection.Sources(), selection.DOT())
			}

			file := filepath.Join(t.TempDir(), "file")
			if err := selection.Save(file); err != nil {
				t.Fatal(err)
			}
			loaded := must(odecal.LoadSelection(file))
			if diff := cmp.Diff(selection.Edges(), loaded.Edges()); diff != "" {
				t.Error(diff)
			}
			if err := must(loaded.Model(t.Context())).Save(file); err != nil {
				t.Fatal(err)
			}
			model := must(odecal.Load(file))
			if got := explained(must(model.Simulate(t.Context(), want, odecal.SimulateOptions{})), want); got < 0.9 {
				t.Errorf("R² of the simulation is %.3f for\n%v", got, model)
			}
			state := []float64{0, 0, 0.3, 0.3}
			before := must(model.Eval(state...))
			state[0], state[1] = 1, 1
			if after := must(model.Eval(state...)); after[1] != before[1] || after[0] == before[0] {
				t.Errorf("moving %v takes f from %v to %v", model.Variables(), before, after)
			}
		})
	}
}

func TestSelectionIgnoresOtherTargetsAndUnits(t *testing.T) {
	obs := must(must(data.Design2(12, 3)).Observe(t.Context(), data.Sampling{Runs: 10, Points: 50, Noise: 1}))
	all := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{})).Ranking("x7")
	table := obs.Table()
	for i := range table.Times {
		table.Times[i], table.Columns[2][i] = 1e6+60*table.Times[i], 1e-5*table.Columns[2][i]+3
	}
	one := must(odecal.Select(t.Context(), must(table.Observations()), odecal.SelectOptions{Targets: []string{"x7"}})).Ranking("x7")
	if diff := cmp.Diff(all[:6], one[:6], cmpopts.EquateApprox(0.01, 0.05)); diff != "" {
		t.Error(diff)
	}
}

func TestSelectErrors(t *testing.T) {
	obs := must(chain().Observe(t.Context(), data.Sampling{}))
	both := map[string][]string{"a": {"b"}}
	for text, opts := range map[string]odecal.SelectOptions{
		`no variable "z"`:        {Targets: []string{"z"}},
		"is an input":            {Inputs: []string{"a"}, Targets: []string{"a"}},
		"named twice":            {Targets: []string{"a", "a"}},
		"required and forbidden": {Require: both, Forbid: both},
	} {
		_, err := odecal.Select(t.Context(), obs, opts)
		wantError(t, err, text)
	}
}

func BenchmarkSelectDesign2(b *testing.B) {
	for _, c := range []struct {
		method  odecal.Method
		d, runs int
	}{{odecal.Auto, 100, 40}, {odecal.Auto, 1000, 60}, {odecal.Paper, 100, 20}} {
		b.Run(fmt.Sprintf("%s/d=%d", c.method, c.d), func(b *testing.B) {
			obs := must(must(data.Design2(c.d, 1)).Observe(b.Context(), data.Sampling{Runs: c.runs, Noise: 1}))
			for b.Loop() {
				must(odecal.Select(b.Context(), obs, odecal.SelectOptions{Method: c.method}))
			}
		})
	}
}

func TestSelectTakesNextToNothingFromPureNoise(t *testing.T) {
	t.Run("long", func(t *testing.T) { selectFromNoise(t, 60) })
	t.Run("short", func(t *testing.T) { selectFromNoise(t, 6, 8, 12) })
}

// selectFromNoise makes ten tables of each length.
func selectFromNoise(t *testing.T, lengths ...int) {
	const variables = 8
	tables := slices.Repeat(lengths, 10)
	rng := rand.New(rand.NewPCG(1, 2))
	selected := 0
	for _, points := range tables {
		names, columns := make([]string, variables), make([][]float64, variables)
		for j := range names {
			names[j] = fmt.Sprint("x", j)
			for range points {
				columns[j] = append(columns[j], rng.NormFloat64())
			}
		}
		s := must(odecal.Select(t.Context(), must(series.FromSlices(names, span(0, 10, points), columns...)), odecal.SelectOptions{}))
		for _, name := range names {
			for _, e := range s.Ranking(name) {
				if e.Selected && e.Source != name {
					selected++
				}
			}
		}
	}
	if pairs := len(tables) * variables * (variables - 1); selected > pairs/200 {
		t.Errorf("%d of %d pairs were selected", selected, pairs)
	}
}
