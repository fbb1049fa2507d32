package band

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestAgainstDense(t *testing.T) {
	const n, width = 23, 4
	rng := rand.New(rand.NewPCG(1, 2))
	a, dense, b := New(n, width), mat.NewSymDense(n, nil), make([]float64, n)
	for k := range 5 * n {
		i, full := k%(n-width+1), make([]float64, n)
		for j := range width {
			full[i+j] = rng.NormFloat64()
		}
		a.AddOuter(i, 2, full[i:i+width])
		dense.SymRankOne(dense, 2, mat.NewVecDense(n, full))
		b[k%n] = rng.NormFloat64()
	}
	near := func(what string, got, want float64) {
		t.Helper()
		if math.Abs(got-want) > 1e-10*(1+math.Abs(want)) {
			t.Errorf("%s = %v, want %v", what, got, want)
		}
	}
	vec := mat.NewVecDense(n, slices.Clone(b))
	near("quadratic form", a.Quadratic(0, b), mat.Inner(vec, dense, vec))
	logDet, ok := a.Factor()
	var inverse mat.Dense
	if err := inverse.Inverse(dense); err != nil || !ok {
		t.Fatal(err, ok)
	}
	near("log determinant", logDet, math.Log(mat.Det(dense)))
	a.Solve(b)
	z := a.Inverse()
	for i := range n {
		near("solution", b[i], mat.Dot(inverse.RowView(i), vec))
		for k := range min(width, n-i) {
			near("inverse", z.Data[i*width+k], inverse.At(i, i+k))
		}
	}
	if _, ok := (Matrix{2, 2, []float64{1, 2, 1, 0}}).Factor(); ok {
		t.Error("an indefinite matrix was factored")
	}
}
