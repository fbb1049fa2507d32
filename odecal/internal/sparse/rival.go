package sparse

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/model"
)

// Improvable returns the targets whose formula leaves something for a network to learn.
// formula returns nil for one that has none. The problem must have its noise.
func Improvable(ctx context.Context, p Problem, formula func(target int) *model.Model) ([]int, error) {
	vs, open := &views{Problem: p}, make([]bool, p.Layout.Variables)
	err := parallel.For(ctx, len(p.Targets), func(k int) error {
		j := p.Targets[k]
		open[j] = true
		if f := formula(j); f != nil {
			e, err := vs.equation(j)
			open[j] = err != nil || !e.explainedBy(*f) // Fit deals with the error
		}
		return nil
	})
	return num.Where(p.Targets, func(j int) bool { return open[j] }), err
}

// explainedBy reports whether a model's errors are faint, and no more than the noise
// in the curves of its arguments passes on. A network on those curves has them too.
func (e *equation) explainedBy(m model.Model) bool {
	const resolution = 4 // the ratio of neighbouring levels of process noise
	rates := e.ratesOf(m, nil)
	fit := e.misfit(rates)
	if !num.Finite(rates...) || e.leaves(fit, 0) {
		return false
	}
	// Over long times a curve errs as white noise at its own spacing would.
	noise := make([]float64, len(e.z))
	for _, a := range m.Arguments() {
		if a < e.Layout.Variables && e.spread[a] > 0 {
			noise[a] = e.noiseOf(a) * math.Sqrt(e.spacing(a)/e.spacing(e.target))
		}
	}
	reach := stat.Mean(e.rows.Integrate(slices.Repeat([]float64{1}, len(rates))), nil)
	passed := reach * floats.Distance(e.ratesOf(m, noise), rates, 2)
	return fit.Process() <= resolution*passed*passed/float64(len(rates))
}

// ratesOf returns a model's rate at the nodes, with any noise of the given sizes in its arguments. The smoothed
// states may stray to where it is not defined. The ensemble's rate then stands in, or else NaN.
func (e *equation) ratesOf(m model.Model, noise []float64) []float64 {
	own, _ := m.Only(e.target)
	f, arguments := own.Evaluator(e.Layout), own.Arguments()
	rates := slices.Repeat([]float64{math.NaN()}, e.grid.Len())
	copy(rates, e.rates)
	rng := rand.New(rand.NewPCG(e.seed(mostFolds), 4))
	z, all := make([]float64, len(e.z)), make([]float64, e.Layout.Variables)
	for node := range rates {
		for a := range z {
			z[a] = e.value(a, node)
		}
		for i := 0; i < len(arguments) && noise != nil; i++ {
			z[arguments[i]] += noise[arguments[i]] * rng.NormFloat64()
		}
		if f(all, nil, nil, z); num.Finite(all[e.target]) {
			rates[node] = all[e.target]
		}
	}
	return rates
}
