package study

import (
	"math"
	"testing"

	"github.com/odecal/odecal/odecal/series"
)

// A Gaussian bump grows fastest one standard deviation before its top.
func TestWavesOfGaussianBumps(t *testing.T) {
	var times, level, growth []float64
	for day := range 500 {
		now, v, g := float64(day), 0.0, 0.0
		// The second is too low to count, and the last has not fallen yet.
		for _, b := range []struct{ top, width, height float64 }{{80, 20, 1}, {200, 2, 0.3}, {300, 12, 2}, {495, 10, 1}} {
			z := (now - b.top) / b.width
			bump := b.height * math.Exp(-z*z/2)
			if v += bump; b.height > 0.3 {
				g -= z / b.width * bump
			}
		}
		times, level, growth = append(times, now), append(level, v), append(growth, g)
	}
	waves, err := Waves(times, level, growth)
	if err != nil || len(waves) != 2 || waves[0].Peak != 80 || waves[0].Lead() != 20 || waves[1].Peak != 300 || waves[1].Lead() != 12 || math.Abs(waves[1].Height-2) > 1e-9 {
		t.Errorf("got %+v, %v", waves, err)
	}
	for _, bad := range [][3][]float64{{}, {{1, 2}, {1}, {1, 2}}, {{2, 1}, {1, 2}, {1, 2}}, {{1, 2}, {1, math.NaN()}, {1, 2}}} {
		if _, err := Waves(bad[0], bad[1], bad[2]); err == nil {
			t.Errorf("took %v", bad)
		}
	}
}

func TestLikenessByHand(t *testing.T) {
	curves := &series.Table{Names: []string{"a", "twice", "minus", "blank"}, Columns: [][]float64{{1, -1}, {2, -2}, {-1, 1}, {1, math.NaN()}}}
	got, err := MeasureLikeness(curves, func(a, b string) bool { return a != "blank" && b != "blank" })
	if err != nil || got.Pairs != 3 || math.Abs(got.Correlation-(1.0-1-1)/3) > 1e-12 || math.Abs(got.Distance-(1.0+2+3)/3) > 1e-12 {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, all := range []bool{true, false} {
		if _, err := MeasureLikeness(curves, func(_, _ string) bool { return all }); err == nil {
			t.Errorf("no error for a blank cell or no pairs: %t", all)
		}
	}
}
