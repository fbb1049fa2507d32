package study_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/study"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAccuracyOfAPlantedError(t *testing.T) {
	obs := must(data.VanDerPol().Observe(t.Context(), data.Sampling{}))
	model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Paper, Network: gomlxmodel.Config{MaxSteps: 100}}))
	level := func(values ...float64) *series.Table {
		table := &series.Table{Times: []float64{0, 0.5, 2}, Names: []string{"x", "y", "x'", "y'"}[:len(values)]}
		for _, v := range values {
			table.Columns = append(table.Columns, []float64{v, v, v})
		}
		return table
	}
	f, g := must(model.Eval(1, 0)), must(model.Eval(0, 1))
	planted := []float64{f[0] + 3, f[1] - 4}
	got := must(study.MeasureAccuracy(model, level(1, 0, planted[0], planted[1]), level(0, 1)))
	want := []float64{10, 2 * floats.Distance(g, planted, 2), 8, 2 * floats.Distance(g, planted, math.Inf(1))}
	if !floats.EqualApprox([]float64{got.M1, got.M2, got.M3, got.M4}, want, 1e-12) {
		t.Errorf("got %+v, want %v", got, want)
	}
}
