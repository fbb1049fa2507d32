package gomlxmodel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestTanhAgainstTheStandardLibrary(t *testing.T) {
	xs := append(floats.Span(make([]float64, 100_003), -25, 25), 0, 1e-300, math.Nextafter(lastKnot, 0), math.Inf(1), math.Inf(-1), math.NaN())
	got := slices.Clone(xs)
	applyTanh(got)
	for i, x := range xs {
		if want := math.Tanh(x); !(math.Abs(got[i]-want) <= 1e-15) && !(math.IsNaN(want) && math.IsNaN(got[i])) {
			t.Fatalf("tanh(%v) = %v, want %v", x, got[i], want)
		}
	}
}
