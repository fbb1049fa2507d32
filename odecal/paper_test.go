package odecal_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/testenv"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

func TestPaperMethod(t *testing.T) {
	system := data.Pendulum()
	obs := must(system.Observe(t.Context(), data.Sampling{Points: 300, Noise: 0.005}))
	// Dropout alone biases so small a network by several per cent, and would hide a fault of that size.
	model := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Paper, Order: 2, Network: gomlxmodel.Config{Dropout: gomlxmodel.None}}))
	want := truth(t, system, nil)
	rates := must(model.Rates(want))
	if got := explained(rates, want); got < 0.95 {
		t.Errorf("R² of f is %.3f", got)
	}
	if backend := model.Record().Backend; !strings.HasPrefix(backend, "xla") {
		testenv.Need(t, false, "trained on "+backend+", not on XLA")
	}

	t.Run("simulation follows f in both directions", func(t *testing.T) {
		nan, h := math.NaN(), 1e-4
		query := &series.Table{Times: []float64{5, 5 + h, 5 - h}, Names: model.Arguments(), Columns: [][]float64{{0.5, nan, nan}, {-0.2, nan, nan}}}
		path := must(model.Simulate(t.Context(), query, odecal.SimulateOptions{}))
		x, v := path.Columns[0], path.Columns[1]
		if f := must(model.Eval(0.5, -0.2))[0]; math.Abs((v[1]-v[2])/(2*h)-f) > 1e-3 || math.Abs((x[1]-x[2])/(2*h)+0.2) > 1e-6 {
			t.Errorf("x = %v and x' = %v do not match f = %v", x, v, f)
		}
		query.Columns[1][0] = nan
		_, err := model.Simulate(t.Context(), query, odecal.SimulateOptions{})
		wantError(t, err, "row 1, where angle' is blank")
		_, err = model.Rates(&series.Table{Names: []string{"angle"}, Columns: [][]float64{{1}}})
		wantError(t, err, "angle'")
	})

	t.Run("a saved model predicts the same", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "m.odecal")
		if err := model.Save(path); err != nil {
			t.Fatal(err)
		}
		loaded := must(odecal.Load(path))
		if diff := cmp.Diff(rates, must(loaded.Rates(want))) + cmp.Diff(model.String(), loaded.String()); diff != "" {
			t.Error(diff)
		}
		file := string(must(os.ReadFile(path)))
		for text, content := range map[string]string{
			"checksum":       file[:len(file)-1],
			"not an odecal":  "time,x\n1,2\n",
			"update odecal":  strings.Replace(file, "model 1", "model 99", 1),
			`holds a "cake"`: strings.Replace(file, "model", "cake", 1),
		} {
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			_, err := odecal.Load(path)
			wantError(t, err, text)
		}
	})
}

func TestFitErrors(t *testing.T) {
	obs := must(data.SIR().Observe(t.Context(), data.Sampling{}))
	for text, opts := range map[string]odecal.FitOptions{
		`no method "magic"`: {Method: "magic"},
		"order -1":          {Order: -1},
		`no variable "u"`:   {Inputs: []string{"u"}},
		"no equation":       {Inputs: obs.Names},
	} {
		_, err := odecal.Fit(t.Context(), obs, opts)
		wantError(t, err, text)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := odecal.Fit(ctx, obs, odecal.FitOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

func BenchmarkFitCOVID(b *testing.B) {
	b.Setenv("ODECAL_DATA_DIR", testenv.DataDir(b))
	obs := must(data.COVID(b.Context()))
	for b.Loop() {
		must(odecal.Fit(b.Context(), obs, odecal.FitOptions{Method: odecal.Paper, Order: 2, Network: gomlxmodel.Config{Hidden: []int{50, 50, 50}}}))
	}
}
