package sparse

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/shooting"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// A draft is what is kept of an equation's first search.
type draft struct {
	inputs, explored []int
	weights          [mostFolds]shooting.Weights
	members          []*gomlxmodel.Network
	curve            *guided // of its variable, if an equation needs that
}

// draft searches for the equations of some variables, unless that is done.
func (vs *views) draft(ctx context.Context, variables []int) error {
	variables = slices.DeleteFunc(slices.Clone(variables), func(j int) bool { return vs.drafts[j] != nil })
	drafts, err := inGroups(ctx, vs, variables, "finding the drivers", func(g group) ([]*draft, error) {
		if err := g.search(ctx); err != nil {
			return nil, err
		}
		return parallel.Map(ctx, len(g), func(k int) (*draft, error) {
			e := g[k]
			return &draft{inputs: e.inputs, explored: e.explored, weights: e.weights, members: e.members}, nil
		})
	})
	for k, d := range drafts {
		vs.drafts[variables[k]] = d
	}
	return err
}

// sharpen drafts the targets, and improves the curves of their inputs.
// A smoother blurs fast motion and guesses across gaps, and errors
// in its inputs blur a network in turn. A variable's own draft predicts most of
// its motion, so only the rest need be smoothed.
func (vs *views) sharpen(ctx context.Context) error {
	if err := vs.draft(ctx, vs.Targets); err != nil || vs.Layout.Order > 1 || vs.Doses != nil {
		return err
	}
	var variables []int
	for _, j := range vs.Targets {
		if d := vs.drafts[j]; d != nil {
			variables = append(variables, d.inputs...)
		}
	}
	slices.Sort(variables)
	variables = slices.DeleteFunc(slices.Compact(variables), func(a int) bool { return a >= vs.Layout.Variables })
	if err := vs.draft(ctx, variables); err != nil {
		return err
	}
	return parallel.For(ctx, len(variables), func(k int) (err error) {
		if j := variables[k]; vs.drafts[j] != nil {
			vs.drafts[j].curve, err = vs.guided(ctx, j)
		}
		return err
	})
}

// A guided curve is the integral of a draft's rate, plus a smooth curve through what that leaves of the measurements.
type guided struct {
	integrals []series.Series // by run
	rest      *smooth.Curve
}

func (vs *views) guided(ctx context.Context, variable int) (_ *guided, err error) {
	g, left := &guided{}, vs.Obs.Variable(variable)
	for r, s := range left {
		g.integrals = append(g.integrals, vs.integral(vs.drafts[variable], r))
		left[r].Values = slices.Clone(s.Values)
		for i, t := range s.Times {
			left[r].Values[i] -= g.integrals[r].Interpolate(t)
		}
	}
	g.rest, err = smooth.Fit(ctx, left, smooth.Options{})
	return g, err
}

// integral returns that of a draft's rate along the smoothed curves of a run.
func (vs *views) integral(d *draft, run int) series.Series {
	const perStep = 3
	times := states.Times(vs.Obs.Runs[run])
	if times == nil {
		return series.Series{Times: []float64{0}, Values: []float64{0}}
	}
	count := min(perStep*len(times), 2+int(perStep*(times[len(times)-1]-times[0])/vs.step))
	s := series.Series{Times: states.Quantiles(times, count), Values: make([]float64, count)}
	columns := make([][]float64, len(d.inputs))
	for i, a := range d.inputs {
		source, _ := vs.Layout.Source(a)
		columns[i] = states.At(vs.Obs, vs.Curves, run, source, 0, s.Times)
	}
	x, rates, last := make([]float64, max(1, len(columns))), make([]float64, len(d.members)), 0.0
	for k, t := range s.Times {
		for i, column := range columns {
			x[i] = column[k]
		}
		for f, member := range d.members {
			member.Eval(rates[f:f+1], x)
		}
		rate := floats.Sum(rates) / float64(len(rates))
		if k > 0 {
			s.Values[k] = s.Values[k-1] + (t-s.Times[k-1])*(rate+last)/2
		}
		last = rate
	}
	return s
}

// resume starts an equation from its draft, with the sharper curves of that draft's inputs.
func (e *equation) resume(drafts []*draft) {
	d := drafts[e.target]
	e.restarts = e.plan().attempts
	e.inputs, e.explored = d.inputs, d.explored
	e.weights, e.members = d.weights, d.members
	e.z = slices.Clone(e.z)
	for _, a := range d.inputs {
		if a >= len(drafts) || drafts[a] == nil || drafts[a].curve == nil || e.spread[a] == 0 {
			continue
		}
		e.z[a] = slices.Clone(e.z[a])
		for k := range e.fold {
			run, times := e.grid.Stretch(k)
			if e.Obs.Runs[run].Series[a].Len() == 0 {
				continue
			}
			for n, rest := range drafts[a].curve.rest.At(run, 0, times) {
				e.z[a][k*nodes+n] = (rest +
					drafts[a].curve.integrals[run].Interpolate(times[n]) - e.mean[a]) / e.spread[a]
			}
		}
	}
	e.validate(&e.ensemble)
}
