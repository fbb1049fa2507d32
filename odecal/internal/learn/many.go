package learn

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

const (
	// mostArguments is the most that one equation's terms are built from.
	mostArguments = 6
	// mostStates is the size of the largest system that is refined as a whole.
	mostStates = 12
)

// screened returns the arguments of each equation's search: all that are allowed if
// they are few, and otherwise those of the selected drivers and their nearest rivals.
func (p Problem) screened(ctx context.Context) ([][]int, error) {
	arguments, opts := make([][]int, p.Layout.Variables), drivers.Options{}
	for j := range arguments {
		if arguments[j] = p.arguments(j); len(arguments[j]) > mostArguments {
			opts.Targets = append(opts.Targets, j)
		}
	}
	if opts.Targets == nil {
		return arguments, nil
	}
	opts.Forbidden = drivers.Forbidden(p.Allowed)
	found, err := drivers.Find(ctx, p.Layout, p.Obs, p.Curves, opts)
	if err != nil {
		return nil, err
	}
	for k, j := range opts.Targets {
		edge := func(a int) drivers.Edge {
			source, _ := p.Layout.Source(a)
			if source == j {
				return drivers.Edge{Score: 1e300, Selected: true}
			}
			return found.Edges[k][source]
		}
		slices.SortStableFunc(arguments[j], func(a, b int) int { return cmp.Compare(edge(b).Score, edge(a).Score) })
		n := 1
		for n < min(len(arguments[j]), 2*mostArguments) && (edge(arguments[j][n]).Selected || n < mostArguments && edge(arguments[j][n]).Score > -2) {
			n++
		}
		arguments[j] = arguments[j][:n]
		slices.Sort(arguments[j])
	}
	return arguments, nil
}

// solve applies a method to the whole system or, if that is large, to each equation
// alone, with the smoothed curves of its drivers as inputs.
func solve(ctx context.Context, p Problem, method func(context.Context, *learner) (*Result, error)) (*Result, error) {
	if p.Layout.States() <= mostStates {
		l, err := newLearner(p, 1)
		if err != nil {
			return nil, err
		}
		return method(ctx, l)
	}
	arguments, err := p.screened(ctx)
	if err != nil {
		return nil, err
	}
	d := p.Layout.Variables
	step, places := progress.Counter(ctx, "fitting equations", d), make([][]int, d)
	single := func(j int) (*learner, error) {
		var one Problem
		one, places[j] = p.one(j, arguments[j])
		return newLearner(one, max(0.02, 1/float64(d)))
	}
	faintness, err := parallel.Map(ctx, d, func(j int) (float64, error) {
		l, err := single(j)
		if err != nil {
			return 0, err
		}
		_, faintness, err := l.rates(ctx)
		return faintness, err
	})
	if err != nil {
		return nil, err
	}
	results, err := parallel.Map(ctx, d, func(j int) (*Result, error) {
		defer step()
		l, err := single(j)
		if err != nil {
			return nil, err
		}
		l.siblings, l.pooled = d, floats.Sum(faintness)/float64(d)
		return method(progress.With(ctx, nil), l)
	})
	if err != nil {
		return nil, err
	}
	return p.join(results, places), nil
}

// one returns the problem of equation j alone, and the place in p of each of its arguments.
func (p Problem) one(j int, arguments []int) (Problem, []int) {
	var places []int
	for k := range p.Layout.Order {
		places = append(places, k*p.Layout.Variables+j)
	}
	allowed := []bool{slices.Contains(arguments, j)}
	for _, a := range arguments {
		if !slices.Contains(places, a) {
			places, allowed = append(places, a), append(allowed, true)
		}
	}
	one := Problem{
		Layout: states.Layout{Variables: 1, Order: p.Layout.Order, Inputs: len(allowed) - 1}, Allowed: [][]bool{allowed},
		Obs: &series.Observations{Names: make([]string, len(allowed))}, Curves: make([]*smooth.Curve, len(allowed)), Noise: []noise.Model{p.Noise[j]},
	}
	one.Curves[0] = p.Curves[j]
	for _, f := range p.Terms {
		f.Args = slices.Clone(f.Args)
		for i, a := range f.Args {
			f.Args[i] = slices.Index(places, a)
		}
		if !slices.Contains(f.Args, -1) {
			one.Terms = append(one.Terms, f)
		}
	}
	for r, run := range p.Obs.Runs {
		part := series.Run{Series: make([]series.Series, len(allowed))}
		if times := states.Times(run); times != nil {
			// Straight lines follow a curve well enough at twice the density of its measurements.
			times = states.Quantiles(times, 2*len(times)-1)
			part.Series[0] = run.Series[j]
			for u, a := range places[p.Layout.Order:] {
				source, derivative := p.Layout.Source(a)
				part.Series[1+u] = series.Series{Times: times, Values: states.At(p.Obs, p.Curves, r, source, derivative, times)}
			}
		}
		one.Obs.Runs = append(one.Obs.Runs, part)
	}
	return one, places
}

// join puts together equations that were fitted alone. Their errors are independent,
// so each axis of the whole moves every equation along one of its own, with a random sign.
func (p Problem) join(results []*Result, places [][]int) *Result {
	const rounds = 4 // of signs, over which the equations' errors cancel or add
	r, whole := &Result{Drift: make([]float64, p.Layout.States())}, Member{Weight: 1, Field: field.Field{Constraints: p.Constraints}}
	kinds, longest, drifting, naive := map[string]int{}, 0, 0, 0
	for j, one := range results {
		m := one.Members[0]
		whole.Field.Parts = append(whole.Field.Parts, m.Field.Parts[0].Moved(places[j], []int{j}))
		r.Noise, longest = append(r.Noise, one.Noise[0]), max(longest, len(m.Field.Params()))
		for k, drift := range one.Drift {
			r.Drift[places[j][k]] = drift
		}
		for _, o := range one.Outliers {
			o.Variable = j
			r.Outliers = append(r.Outliers, o)
		}
		for _, t := range one.Comparison {
			if t.Chosen {
				kinds[t.Name]++
			}
		}
		// Some drift is to be expected, from errors in the drivers' curves.
		if one.Comparison == nil && one.loose || slices.ContainsFunc(one.Comparison, func(t Trial) bool { return t.Chosen && t.Error > 2 }) {
			drifting++
		}
		if one.naive {
			naive++
		}
	}
	rng := rand.New(rand.NewPCG(p.Seed, 0))
	for k := range rounds * max(longest, 1) {
		var axis refine.Axis
		for _, one := range results {
			m := one.Members[0]
			params := make([]float64, len(m.Field.Params()))
			if k/rounds < len(params) {
				floats.ScaleTo(params, float64(1-2*rng.IntN(2))/math.Sqrt(rounds), m.Axes[k/rounds].Params)
			}
			axis.Params = append(axis.Params, params...)
		}
		whole.Axes = append(whole.Axes, axis)
	}
	r.Members, r.Notes = []Member{whole}, []string{"each equation was refined alone, on the smoothed curves of its drivers"}
	for _, name := range []string{constantName, linearName, equationsName} {
		if kinds[name] > 0 {
			r.Notes = append(r.Notes, fmt.Sprintf("held-out measurements chose %s for %d of %d variables", name, kinds[name], len(results)))
		}
	}
	if 2*drifting > len(results) {
		r.Warnings = append(r.Warnings, driftWarning)
	}
	if 2*naive > len(results) {
		r.Warnings = append(r.Warnings, naiveWarning)
	}
	return r
}
