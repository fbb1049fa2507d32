package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/effect"
	"github.com/odecal/odecal/odecal/internal/expr"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/predict"
)

// Effects says how each driver moves one rate.
type Effects struct {
	Rate    string   // its name, such as x'
	Drivers []Effect // the strongest first

	// Formula, unless empty, is a short one that follows the rate's network to within twice that network's own error.
	Formula string
}

// An Effect is the change in a rate as one driver moves, averaged over the states in the data. Its mean is zero.
type Effect struct {
	Driver    string
	At        []float64 // quantiles of the driver, so they crowd where the data do
	Change    []float64
	Low, High []float64 // a 90% band; nil if the model has no bands
	Size      float64   // the standard deviation of Change
}

// Effects returns the shape of each driver's effect on a variable's rate, as accumulated local effects
// (Apley and Zhu, 2020). Where drivers act together, each curve is an average over the others.
func (m *Model) Effects(ctx context.Context, variable string) (e Effects, err error) {
	j := slices.Index(m.Variables(), variable)
	if j < 0 {
		return e, fmt.Errorf("the model has no equation for %q; its variables are %s", variable, some(m.Variables()))
	}
	states, err := m.visited(ctx)
	if err != nil {
		return e, err
	}
	f, own := m.rateOf(j)
	e.Rate = m.rateName(expr.Text, j)
	var arguments []int
	panicked := predict.Try(func() {
		for _, a := range own.Arguments() {
			if c := f.Curve(states, a); ctx.Err() == nil && floats.Norm(c.Change, 1) > 0 {
				arguments, e.Drivers = append(arguments, a), append(e.Drivers, m.effect(a, c))
			}
		}
		const mostArguments = 6 // of a short formula
		if len(arguments) == 0 || len(arguments) > mostArguments ||
			!slices.ContainsFunc(own.Parts, func(p model.Part) bool { return p.Network != nil }) {
			return
		}
		if system := f.Formula(states, arguments); system != nil {
			e.Formula = e.Rate + " = " +
				expr.Text.Format(system.Formula(0), num.Pick(m.styledNames(expr.Text), arguments))
		}
	})
	slices.SortStableFunc(e.Drivers, func(a, b Effect) int { return cmp.Compare(b.Size, a.Size) })
	return e, cmp.Or(panicked, ctx.Err())
}

func (m *Model) effect(argument int, c effect.Curve) Effect {
	e := Effect{Driver: m.Arguments()[argument], At: c.At, Change: c.Change, Size: stat.PopStdDev(c.Change, nil)}
	if m.predictor.HasBands() {
		z := m.predictor.Student().Quantile(0.95)
		e.Low = floats.AddScaledTo(make([]float64, len(c.At)), c.Change, -z, c.SD)
		e.High = floats.AddScaledTo(make([]float64, len(c.At)), c.Change, z, c.SD)
	}
	return e
}

// rateOf returns the rate of variable j, and the parts of f that make it.
func (m *Model) rateOf(j int) (effect.Func, model.Model) {
	own, places := m.best().Only(j)
	system, params, rates := own.Compile(m.layout), own.Params(), make([]float64, m.layout.Variables)
	at := func(params []float64) func([]float64) float64 {
		f := system.Rate(params)
		return func(z []float64) float64 {
			f(rates, nil, nil, z)
			return rates[j]
		}
	}
	f := effect.Func{At: at(params), Step: 1e-4}
	for _, axis := range m.c.Members[0].Axes {
		if axis.Params != nil {
			f.Moved = append(f.Moved,
				at(floats.AddScaledTo(make([]float64, len(params)), params, f.Step, num.Pick(axis.Params, places))))
		}
	}
	return f, own
}

// visited returns f's arguments at several hundred times of measurement. What
// was not measured comes from the model's solution.
func (m *Model) visited(ctx context.Context) ([][]float64, error) {
	const most = 600
	obs, n := m.c.Observations, m.layout.States()
	total := 0
	for _, run := range obs.Runs {
		total += len(run.Times())
	}
	var all [][]float64
	seen := 0
	for k, start := range m.c.Starts {
		run, end := obs.Runs[start.Run], math.Inf(1)
		if k+1 < len(m.c.Starts) && m.c.Starts[k+1].Run == start.Run {
			end = m.c.Starts[k+1].Time
		}
		times := slices.DeleteFunc(run.Times(), func(t float64) bool { return t < start.Time || t >= end })
		times = slices.DeleteFunc(times, func(float64) bool { seen++; return seen*most/total == (seen-1)*most/total })
		schedule, path := m.predictor.Schedule(start.Run), predict.Path(nil)
		unmeasured := m.layout.Order > 1 || slices.ContainsFunc(num.UpTo(n), m.optional)
		if unmeasured && len(times) > 0 {
			// A solution that ends early leaves the rest of its run out.
			path, _ = m.predictor.Solve(ctx, predict.Course{
				Schedule: schedule, Times: times, Origin: predict.From(start),
			})
		}
		for i, t := range times {
			z := slices.Repeat([]float64{math.NaN()}, m.layout.Len())
			if path != nil {
				copy(z[:n], path[i])
			}
			for j, s := range run.Series[:m.layout.Variables] {
				if s.Len() > 0 {
					z[j] = s.Interpolate(t)
				}
			}
			if schedule.At(z[n:], t); num.Finite(z...) {
				all = append(all, z)
			}
		}
	}
	if len(all) == 0 {
		return nil, cmp.Or(ctx.Err(), errors.New("no run gives every argument of f at one time"))
	}
	return all, ctx.Err()
}
