package odecal_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/coupled"
	"github.com/odecal/odecal/odecal"
)

// partlyLinear returns a system whose first few equations have no formula. In the rest, a variable follows its neighbour.
func partlyLinear(d, few int) *data.System {
	system := coupled.Gated(d, 2)
	gated := system.F
	system.F = func(dst []float64, t float64, x []float64) {
		gated(dst, t, x)
		for j := few; j < d; j++ {
			dst[j] = 0.5*x[j-1] - 0.4*x[j]
		}
	}
	for j := few; j < d; j++ {
		system.Drivers[j] = []int{j - 1, j}
	}
	return system
}

var ample = data.Sampling{Runs: 40, Points: 40, RelativeNoise: 0.03, Seed: 1}

func TestAutoMixesFormulasAndNetworks(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	const few = 2
	for _, d := range []int{5, 14} { // fitted whole at first, and equation by equation
		system := partlyLinear(d, few)
		m := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), ample)), odecal.FitOptions{}))
		for j, eq := range m.Equations() {
			if strings.Contains(eq.Text, "network(") != (j < few) {
				t.Errorf("of %d variables: %s", d, eq.Text)
			}
		}
		if off := must(coupled.Error(t.Context(), system, m.Eval)); off > 0.15 || len(m.Warnings()) > 0 {
			t.Errorf("f is %.2f off\n%v", off, m)
		}

		var drivers []string
		for _, e := range must(m.Effects(t.Context(), "x1")).Drivers {
			if e.Size > 0.03 {
				drivers = append(drivers, e.Driver)
			}
		}
		if want := system.DriverNames()["x1"]; !slices.Equal(slices.Sorted(slices.Values(drivers)), slices.Sorted(slices.Values(want))) {
			t.Errorf("x1 has drivers %q, want %q", drivers, want)
		}
		wantBandsToHold(t, m, system)
	}
}

// wantBandsToHold checks the 90% bands of the first variables along runs from new starts.
func wantBandsToHold(t *testing.T, m *odecal.Model, system *data.System) {
	t.Helper()
	var count, inside, width, misses float64
	for _, start := range must(system.Starts(data.Sampling{Runs: 8, Seed: 9})) {
		want := truth(t, system, start)
		got := must(m.Simulate(t.Context(), want, odecal.SimulateOptions{Band: 0.9}))
		for _, name := range system.Names[:2] {
			for i, x := range want.Column(name) {
				low, high := got.Column(name + "_low")[i], got.Column(name + "_high")[i]
				if low <= x && x <= high {
					inside++
				}
				count, width, misses = count+1, width+high-low, misses+math.Pow(got.Column(name)[i]-x, 2)
			}
		}
	}
	t.Logf("bands hold %.2f, width %.1f errors", inside/count, width/count/math.Sqrt(misses/count))
	if errors := width / count / math.Sqrt(misses/count); inside < 0.8*count || errors > 8 {
		t.Errorf("the bands hold %.2f of the truth, and are %.1f errors wide", inside/count, errors)
	}
}

func TestAnUnmeasuredDriverIsNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system := partlyLinear(6, 1)
	linear := system.F
	system.F = func(dst []float64, t float64, x []float64) {
		linear(dst, t, x)
		dst[0] = 2*math.Sin(3*t+1) - 0.5*x[0] // time is not an input
	}
	m := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), ample)), odecal.FitOptions{Method: odecal.Network}))
	if !warns(m.Warnings(), "x1: over a quarter") {
		t.Errorf("got warnings %q", m.Warnings())
	}
	if formula := must(m.Effects(t.Context(), "x4")).Formula; !strings.Contains(formula, "·x3") || strings.Count(formula, "·") != 2 {
		t.Errorf("the formula of x4 is %q, want 0.5·x3 - 0.4·x4", formula)
	}
}

func TestEffectsOfAFormula(t *testing.T) {
	system := data.Pendulum()
	obs := must(system.Observe(t.Context(), data.Sampling{Points: 200, RelativeNoise: 0.01, Seed: 1}))
	m := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Order: 2}))
	effects := must(m.Effects(t.Context(), system.Names[0]))
	for _, e := range effects.Drivers {
		at := func(v float64) float64 { // f is a sum of one term in each argument
			z, f := []float64{0, 0}, make([]float64, 2)
			z[slices.Index(m.Arguments(), e.Driver)] = v
			system.F(f, 0, z)
			return f[0]
		}
		for k, v := range e.At {
			if want := e.Change[0] + at(v) - at(e.At[0]); math.Abs(e.Change[k]-want) > 0.02 || !(e.Low[k] <= e.Change[k] && e.Change[k] <= e.High[k]) {
				t.Errorf("at %s = %v the change is %v in [%v, %v], want %v", e.Driver, v, e.Change[k], e.Low[k], e.High[k], want)
			}
		}
	}
	if len(effects.Drivers) != 2 || effects.Drivers[0].Driver != system.Names[0] || effects.Formula != "" {
		t.Errorf("got %+v", effects)
	}
	_, err := m.Effects(t.Context(), "speed")
	wantError(t, err, `no equation for "speed"`)
}

func TestSelectFindsDriversWithinCompositions(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system := coupled.Gated(30, 3)
	targets := system.Names[:6]
	s := must(odecal.Select(t.Context(), must(system.Observe(t.Context(), ample)), odecal.SelectOptions{Targets: targets}))
	for _, target := range targets {
		want := system.DriverNames()[target]
		for rank, e := range s.Ranking(target) {
			if drives := slices.Contains(want, e.Source); drives != (rank < len(want)) || e.Selected && !drives {
				t.Errorf("%s has drivers %q, and at rank %d %+v", target, want, rank+1, e)
			}
		}
	}
	if backend, _, _ := gomlxmodel.Backend(t.Context()); s.Record().Backend != backend {
		t.Errorf("networks trained on %s, and the record says %s", backend, s.Record().Backend)
	}
}

// With few runs, products of idle sources fit by chance what the true ones leave.
// A network then mends x28. None is found for x15, which must draw a warning.
func TestSelectPilesUpNoFalseDriversUnsaid(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	system, sampling := coupled.Gated(40, 1), ample
	sampling.Runs = 20
	opts := odecal.SelectOptions{Targets: []string{"x15", "x28"}}
	s := must(odecal.Select(t.Context(), must(system.Observe(t.Context(), sampling)), opts))
	for target, sources := range s.Drivers() {
		want := system.DriverNames()[target]
		wrong := slices.DeleteFunc(sources, func(source string) bool { return slices.Contains(want, source) })
		warned := slices.ContainsFunc(s.Warnings(), func(w string) bool {
			return strings.Contains(w, target) && strings.Contains(w, "may be false")
		})
		if piled := len(wrong) >= len(want); piled != warned {
			t.Errorf("%s has the drivers %q, and was also given %q; warnings: %q", target, want, wrong, s.Warnings())
		}
	}
}

func TestShardsMergeToOneMachinesFit(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	obs := must(partlyLinear(13, 2).Observe(t.Context(), data.Sampling{Runs: 20, Points: 25, RelativeNoise: 0.02, Seed: 1}))
	const shards = 3
	dir, opts := t.TempDir(), odecal.FitOptions{Effort: "quick", Drivers: map[string][]string{"x13": {"x12", "x13"}}}
	job := func() *odecal.ShardedFit {
		return must(odecal.NewShardedFit(obs, opts, filepath.Join(dir, "shards"), shards))
	}
	for _, shard := range []int{3, 1, 2} {
		_, err := job().Merge(t.Context())
		wantError(t, err, "has not finished")
		if err := job().Run(t.Context(), shard); err != nil || !must(job().Done(shard)) {
			t.Fatalf("shard %d is not done: %v", shard, err)
		}
	}
	var files [2][]byte
	for i, m := range []*odecal.Model{must(job().Merge(t.Context())), must(odecal.Fit(t.Context(), obs, opts))} {
		if err := m.Save(filepath.Join(dir, "model")); err != nil || !warns(m.Notes(), "small network") {
			t.Fatalf("%v\n%v", err, m)
		}
		files[i] = must(os.ReadFile(filepath.Join(dir, "model")))
	}
	if !bytes.Equal(files[0], files[1]) {
		t.Error("the merged model differs from that of one machine")
	}

	opts.Seed++
	_, err := odecal.NewShardedFit(obs, opts, filepath.Join(dir, "shards"), shards)
	wantError(t, err, "choice of options")
	_, err = odecal.NewShardedFit(obs, odecal.FitOptions{Method: odecal.Paper}, t.TempDir(), shards)
	wantError(t, err, "cannot be sharded")
}

// The noise of the inputs leaves streaks, which a network could follow.
func TestNoisyInputsDoNotBuyANetwork(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	obs := must(must(data.Lorenz96(10)).Observe(t.Context(), data.Sampling{Runs: 3, Points: 200, RelativeNoise: 0.05}))
	inputs := []string{"x3", "x4", "x6"}
	m := must(odecal.Fit(t.Context(), must(obs.Only("x5", "x3", "x4", "x6")), odecal.FitOptions{Inputs: inputs}))
	if text := m.Equations()[0].Text; strings.Contains(text, "network") || !strings.Contains(text, "x3·x4") {
		t.Errorf("got %v", m)
	}
}
