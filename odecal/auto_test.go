package odecal_test

import (
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
)

// A constant f with drift can pass through any gentle curve, and so fills held-out gaps as well as the true law.
func TestAutoPrefersALawToADriftingConstant(t *testing.T) {
	system := planted(1, 10, 0, [][]int{{0}}, func(dst []float64, _ float64, z []float64) { dst[0] = 0.4 * (110 - z[0]) })
	system.Start = []float64{70}
	for seed := range uint64(12) {
		model := must(odecal.Fit(t.Context(), must(system.Observe(t.Context(), data.Sampling{Points: 80, Noise: 4, Seed: seed})), odecal.FitOptions{}))
		if r2 := predicts(t, model, system, 70); r2 < 0.8 || warns(model.Warnings(), "naive") {
			t.Errorf("seed %d: R² is %.2f for\n%v\n%q", seed, r2, model, model.Warnings())
		}
	}
}
