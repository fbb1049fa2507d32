package noise

import (
	"math"
	"math/rand/v2"
	"testing"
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
			if math.Abs(m.SD(x)/c.sd(x)-1) > 0.2 || (m.Tail < lightTail) != c.wild {
				t.Errorf("%s: %+v gives %.3g at %v, want %.3g", name, m, m.SD(x), x, c.sd(x))
			}
		}
	}
}
