package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// A problem is observations set out for learning f: the variables first, then the inputs.
type problem struct {
	obs       *series.Observations
	layout    states.Layout
	curves    []*smooth.Curve
	smoothing SmoothOptions // that gave the curves
	warnings  []string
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
	p.smoothing = opts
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

// plain returns the result of a method that gives f and nothing else.
func plain(parts ...field.Part) *learn.Result {
	return &learn.Result{Members: []learn.Member{{Weight: 1, Field: field.Field{Parts: parts}}}}
}

// content completes a model, taking from the smoothed curves whatever the method did not estimate.
func (p *problem) content(r *learn.Result, method Method, seed uint64) (*modelContent, error) {
	rows, err := p.sample()
	if err != nil {
		return nil, err
	}
	c := &modelContent{Observations: stored{p.obs}, Order: p.layout.Order, Inputs: p.layout.Inputs, Result: *r, Record: newRecord(p.obs, method, seed)}
	c.Record.Backend, c.Warnings = cmp.Or(r.Backend, plainGo), slices.Concat(p.warnings, r.Warnings)
	for j, curve := range p.curves {
		var bandwidths []float64
		for _, choice := range curve.Choices() {
			bandwidths = append(bandwidths, choice.Bandwidth)
		}
		if c.Bandwidths = append(c.Bandwidths, bandwidths); r.Noise == nil && j < p.layout.Variables {
			c.Noise = append(c.Noise, noise.Gaussian(curve.Noise()))
		}
	}
	for i := range p.layout.Len() {
		column := mat.Col(nil, i, rows.Z)
		if i < p.layout.Variables { // a curve may cut off the peaks that the measurements show
			column = append(column, bulk(p.obs.Variable(i))...)
		}
		c.Region = append(c.Region, [2]float64{floats.Min(column), floats.Max(column)})
	}
	for i, run := range rows.Run {
		state := learn.State{Run: run, Time: rows.Times[i], State: mat.Row(nil, i, rows.Z)[:p.layout.States()]}
		if r.Starts == nil && (i == 0 || run != rows.Run[i-1]) {
			c.Starts = append(c.Starts, state)
		}
		if i+1 == len(rows.Run) || run != rows.Run[i+1] {
			c.Ends = append(c.Ends, state)
		}
	}
	return c, nil
}

// bulk returns the ends of the range that holds nine tenths of the measurements, if there are any.
func bulk(runs []series.Series) []float64 {
	var values []float64
	for _, s := range runs {
		values = append(values, s.Values...)
	}
	if values == nil {
		return nil
	}
	slices.Sort(values)
	return []float64{values[len(values)/20], values[len(values)-1-len(values)/20]}
}

// argumentNames returns the names of f's arguments, given those of the variables and then the inputs.
func argumentNames(names []string, l states.Layout) []string {
	return append(columnNames(names[:l.Variables], 0, l.Order-1), names[l.Variables:]...)
}
