package odecal_test

import (
	"math"
	"slices"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

func TestFitKeepsPriorKnowledge(t *testing.T) {
	system := data.SIR()
	obs := must(system.Observe(t.Context(), data.Sampling{Points: 80, RelativeNoise: 0.05}))
	for _, method := range []odecal.Method{odecal.Auto, odecal.GRADE} {
		model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{
			Method: method, Conserved: [][]string{{"S", "I", "R"}}, NonNegative: []string{"S", "R"}, Drivers: map[string][]string{"R": {"I"}},
		}))
		f, g := must(model.Eval(0.5, 0.2, 0.3)), must(model.Eval(0.1, 0.2, 0.7))
		if math.Abs(f[0]+f[1]+f[2]) > 1e-15 || f[2] != g[2] || must(model.Eval(0, 0.3, 0.7))[0] < 0 {
			t.Errorf("f is %v and %v for\n%v", f, g, model)
		}
		if got := model.Equations()[1].Text; got != "I' = -S' - R'" {
			t.Errorf("the conserved sum reads %q", got)
		}
		if method == odecal.Auto && predicts(t, model, system, 0.7, 0.05, 0.25) < 0.98 {
			t.Errorf("a new start is missed by\n%v", model)
		}
	}
}

func TestAConservedSumRespectsTheDriversOrSaysSo(t *testing.T) {
	obs := must(data.SIR().Observe(t.Context(), data.Sampling{Points: 80, RelativeNoise: 0.05}))
	opts := odecal.FitOptions{Method: odecal.GRADE, Conserved: [][]string{obs.Names}, Drivers: map[string][]string{"S": {"S", "I"}, "I": {"S", "I"}, "R": {"I"}}}
	model := must(odecal.Fit(t.Context(), obs, opts))
	if f, g := must(model.Eval(0.5, 0.2, 0.3)), must(model.Eval(0.1, 0.2, 0.7)); f[2] != g[2] || warns(model.Warnings(), "conserved") {
		t.Errorf("R has other drivers than I in\n%v", model)
	}
	opts.Drivers = map[string][]string{"S": {"S"}, "I": {"I"}, "R": {"R"}}
	if model := must(odecal.Fit(t.Context(), obs, opts)); !warns(model.Warnings(), "conserved") {
		t.Errorf("no warning for\n%v", model)
	}
}

// At a constant rate, b would be empty at time 1.
func TestAFloorKeepsAConservedSum(t *testing.T) {
	times := span(0, 0.9, 30)
	a, b := slices.Clone(times), span(1, 0.1, 30)
	obs := must(series.FromSlices([]string{"a", "b"}, times, a, b))
	model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Conserved: [][]string{obs.Names}, NonNegative: obs.Names}))
	path := must(model.SimulateFrom(t.Context(), map[string]float64{"a": 0, "b": 1}, 0, 2, odecal.SimulateOptions{}))
	wantNear(t, "a", final(path, "a"), 1, 1e-6)
	wantNear(t, "b", final(path, "b"), 0, 1e-6)
}
