package equilibrium

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestGroupTellsFamiliesApart(t *testing.T) {
	for name, c := range map[string]struct {
		f          func(x, y float64) (v, dx, dy float64)
		dimensions []int
	}{
		"circle":         {func(x, y float64) (v, dx, dy float64) { return x*x + y*y - 0.5, 2 * x, 2 * y }, []int{1}},
		"crossing lines": {func(x, y float64) (v, dx, dy float64) { return x * y, y, x }, []int{1, 1}},
		"parallel lines": {func(_, y float64) (v, dx, dy float64) { return y*y - 0.01, 0, 2 * y }, []int{1, 1}},
		"double root":    {func(x, y float64) (v, dx, dy float64) { return x*x + y*y, 2 * x, 2 * y }, []int{0}},
		"everywhere":     {func(_, _ float64) (v, dx, dy float64) { return 0, 0, 0 }, []int{2}},
		"nowhere":        {func(x, _ float64) (v, dx, dy float64) { return x*x + 0.01, 2 * x, 0 }, nil},
	} {
		// The second equation always holds.
		s := System{2, func(dst, jacobian, x []float64) { dst[0], jacobian[0], jacobian[1] = c.f(x[0], x[1]) }}
		var roots []Root
		rng := rand.New(rand.NewPCG(1, 1))
		for range 200 {
			if root, ok := s.Find([]float64{2*rng.Float64() - 1, 2*rng.Float64() - 1}); ok {
				roots = append(roots, root)
			}
		}
		var got []int
		for _, group := range s.Group(roots) {
			got = append(got, len(roots[group[0]].Tangents))
		}
		if !slices.Equal(got, c.dimensions) {
			t.Errorf("%s: groups of dimensions %v, want %v", name, got, c.dimensions)
		}
	}
}

func TestAMatrixThatIsNotFiniteHasNoEigenvalues(t *testing.T) {
	for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		if got := Eigenvalues(mat.NewDense(2, 2, []float64{0, 1, -1, v}), 1); got != nil {
			t.Errorf("with %v: %v", v, got)
		}
	}
}
