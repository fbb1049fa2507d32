package learn

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/predict"
)

// merge lets the equations stand for each textbook law that turned out to be the same model. Their probabilities add.
func (c *contest) merge() {
	equations := c.named(equationsName)
	c.entries = slices.DeleteFunc(c.entries, func(e *entry) bool {
		if e.mechanism == nil || equations.fit == nil || !c.same(equations.fit, e.fit) {
			return false
		}
		equations.score = -2 * floats.LogSumExp([]float64{-equations.score / 2, -e.score / 2})
		equations.law = cmp.Or(equations.law, e.Name)
		return true
	})
	c.sort()
}

// same reports whether two fits have the same states and the same f, far beyond the data too.
func (l *learner) same(a, b *estimate.Result) bool {
	const probes, reach, tolerance = 30, 3, 0.02 // the reach is in units of each argument's largest size
	if a.Data.Layout != b.Data.Layout || len(a.Params) != len(b.Params) || len(a.Effects)+len(b.Effects) > 0 {
		return false
	}
	n, rng := l.Layout.Variables, rand.New(rand.NewPCG(1, 2))
	sizes := make([]float64, l.Layout.Len())
	for i := range sizes {
		limits := observed.Range(l.sample.Variable(i))
		sizes[i] = max(-limits[0], limits[1])
	}
	f, g := a.System.Rate(a.Params), b.System.Rate(b.Params)
	z, first, second := make([]float64, len(sizes)), make([]float64, n), make([]float64, n)
	norms, gaps := make([]float64, n), make([]float64, n)
	for range probes {
		for i, size := range sizes {
			z[i] = reach * size * rng.Float64()
		}
		if predict.Try(func() { f(first, nil, nil, z); g(second, nil, nil, z) }) != nil {
			return false
		}
		for j := range n {
			norms[j], gaps[j] = math.Hypot(norms[j], first[j]), math.Hypot(gaps[j], first[j]-second[j])
		}
	}
	return slices.EqualFunc(gaps, norms, func(gap, norm float64) bool { return gap <= tolerance*norm })
}
