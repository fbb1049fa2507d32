package study_test

import (
	"math"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/study"
)

func TestRecoveryAgainstRightAndWrongTruths(t *testing.T) {
	system := data.SIR()
	obs := must(system.Observe(t.Context(), data.Sampling{Runs: 10, RelativeNoise: 0.02}))
	selection := must(odecal.Select(t.Context(), obs, odecal.SelectOptions{Targets: []string{"R"}}))
	if got, want := must(study.MeasureSelection(selection, system.DriverNames())), (study.Recovery{MinSize: 1, ProbAll: 1, AUPR: 1, AUROC: 1, Found: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	got := must(study.MeasureSelection(selection, map[string][]string{"R": {"S", "R"}}))
	if want := (study.Recovery{MinSize: 3, AUPR: 0.5, False: 1, Missed: 2}); got != want {
		t.Errorf("against a wrong truth: got %+v, want %+v", got, want)
	}
	if got := must(study.MeasureSelection(selection, map[string][]string{"R": nil})); !math.IsNaN(got.ProbAll) {
		t.Errorf("without a driver: got %+v", got)
	}
	if _, err := study.MeasureSelection(selection, nil); err == nil {
		t.Error("a missing truth was accepted")
	}
}
