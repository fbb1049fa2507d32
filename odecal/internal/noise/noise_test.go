package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestEstimateRecoversPlantedNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		sd   func(x float64) float64
		wild bool
	}{
		"constant":     {func(float64) float64 { return 0.3 }, false},
		"proportional": {func(x float64) float64 { return 0.1 * x }, false},
		"counts":       {math.Sqrt, false},
		"outliers":     {func(float64) float64 { return 2 }, true},
	} {
		var levels, residuals []float64
		for i := range 900 {
			x := math.Pow(100, rng.Float64())
			e := c.sd(x) * rng.NormFloat64()
			if c.wild && i%20 == 0 {
				e *= 50
			}
			levels, residuals = append(levels, x), append(residuals, e)
		}
		m := Estimate(levels, residuals, 1e-9)
		for _, x := range []float64{2, 80} {
			if math.Abs(m.Spread(x)/c.sd(x)-1) > 0.15 || (m.Tail < lightTail) != c.wild {
				t.Errorf("%s: %+v gives %.3g at %v, want %.3g", name, m, m.Spread(x), x, c.sd(x))
			}
		}
	}
}

func TestSpreadMatchesTheQuartiles(t *testing.T) {
	for _, tail := range []float64{2.5, 6, lightTail} {
		want := distuv.StudentsT{Sigma: 2, Nu: tail}.Quantile(0.75) / distuv.UnitNormal.Quantile(0.75)
		if got := (Model{Base: 4, Tail: tail}).Spread(0); math.Abs(got/want-1) > 1e-3 {
			t.Errorf("tail %v: got %v, want %v", tail, got, want)
		}
	}
}
