package odecal

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// A problem is observations set out for learning f: the variables first, then the inputs.
type problem struct {
	obs      *series.Observations
	layout   states.Layout
	curves   []*smooth.Curve
	warnings []string
}

func newProblem(obs *series.Observations, order int, inputs []string) (*problem, error) {
	obs, err := prepare(obs, order)
	if err != nil {
		return nil, err
	}
	if _, err := obs.Indices(inputs...); err != nil {
		return nil, fmt.Errorf("inputs: %w", err)
	}
	var names, drivers []string
	for _, name := range obs.Names {
		if slices.Contains(inputs, name) {
			drivers = append(drivers, name)
		} else {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return nil, errors.New("every variable is an input, so there is no equation to learn")
	}
	layout := states.Layout{Variables: len(names), Order: max(order, 1), Inputs: len(drivers)}
	if err := distinctColumns(append(columnNames(names, 0, layout.Order), drivers...)); err != nil {
		return nil, err
	}
	if obs, err = obs.Only(append(names, drivers...)...); err != nil {
		return nil, err
	}
	return &problem{obs: obs, layout: layout, warnings: slices.Clone(obs.Warnings)}, nil
}

// smooth runs stage 1 for a method.
func (p *problem) smooth(ctx context.Context, opts SmoothOptions, method Method) (err error) {
	if opts.Method == "" && method == Paper {
		opts.Method = Paper
	}
	if opts.Method, err = opts.Method.among(Auto, Paper); err != nil {
		return fmt.Errorf("smoothing: %w", err)
	}
	opts.Order = max(opts.Order, p.layout.Order)
	if p.curves, err = smoothVariables(ctx, p.obs, opts); err != nil {
		return err
	}
	var skipped notes
	for _, run := range p.obs.Runs {
		if _, _, ok := states.Span(run); !ok {
			skipped.add("run "+run.Name, "left out, as it lacks a variable or has only one time")
		}
	}
	p.warnings = slices.Concat(p.warnings, curveWarnings(p.obs, p.curves), skipped.warnings())
	return nil
}

// sample returns the smoothed states that stage 2 learns from.
func (p *problem) sample() (*states.Rows, error) {
	const least, most = 200, 2000
	return states.Sample(p.layout, p.obs, p.curves, least, most)
}

// content returns all of a model but its f, with each run starting from its smoothed state.
func (p *problem) content(rows *states.Rows, method Method, seed uint64) *modelContent {
	c := &modelContent{
		Observations: stored{p.obs}, Order: p.layout.Order, Inputs: p.layout.Inputs,
		Record: newRecord(p.obs, method, seed), Warnings: slices.Clone(p.warnings),
	}
	for _, curve := range p.curves {
		v := variableFit{Noise: curve.Noise()}
		for _, choice := range curve.Choices() {
			v.Bandwidths = append(v.Bandwidths, choice.Bandwidth)
		}
		c.Variables = append(c.Variables, v)
	}
	for i := range p.layout.Len() {
		column := mat.Col(nil, i, rows.Z)
		c.Region = append(c.Region, [2]float64{floats.Min(column), floats.Max(column)})
	}
	for i, r := range rows.Run {
		if i == 0 || r != rows.Run[i-1] {
			c.Starts = append(c.Starts, start{r, rows.Times[i], mat.Row(nil, i, rows.Z)[:p.layout.States()]})
		}
	}
	return c
}
