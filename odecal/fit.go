package odecal

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// FitOptions control [Fit].
type FitOptions struct {
	Method Method

	// Order is the derivative that f gives. Zero means 1.
	Order int

	// Inputs names the variables that are measured drivers, and get no equation.
	Inputs []string

	// Smooth controls stage 1. Its Order follows the model's, and its Method is
	// [Paper] if the model's is, unless it is set.
	Smooth SmoothOptions

	// Network sets the shape and training of the paper's network, and L1 its
	// penalty: 0 means 1e-4, and [gomlxmodel.None] none.
	Network gomlxmodel.Config
	L1      float64

	// Seed selects the random numbers. Every value, zero too, gives a repeatable result.
	Seed uint64
}

// Fit learns f in x^(ν) = f(x, x', …, x^(ν-1), inputs) from the observations.
func Fit(ctx context.Context, obs *series.Observations, opts FitOptions) (*Model, error) {
	p, err := newProblem(obs, opts.Order, opts.Inputs)
	if err != nil {
		return nil, err
	}
	if opts.Method, err = opts.Method.among(Auto, Paper); err != nil {
		return nil, err
	}
	opts.Order = p.layout.Order
	backend, _, err := gomlxmodel.Backend(ctx)
	if err != nil {
		return nil, err
	}
	content, warnings, err := cached(ctx, cache.Key{"fit", p.obs, opts, backend}, func() (*modelContent, error) {
		return p.fit(ctx, opts)
	})
	if err != nil {
		return nil, err
	}
	content.Warnings = append(content.Warnings, warnings...)
	return newModel(content)
}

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

func (p *problem) fit(ctx context.Context, opts FitOptions) (*modelContent, error) {
	const leastRows, mostRows, blocks = 200, 2000, 40
	if err := p.smooth(ctx, opts.Smooth, opts.Method); err != nil {
		return nil, err
	}
	rows, err := states.Sample(p.layout, p.obs, p.curves, leastRows, mostRows)
	if err != nil {
		return nil, err
	}
	task := gomlxmodel.Task{Y: rows.Rates, L1: opts.L1, Seed: opts.Seed}
	trained, err := gomlxmodel.TrainBlocks(ctx, rows.Z, []gomlxmodel.Task{task}, rows.Blocks(blocks), opts.Network)
	if err != nil {
		return nil, err
	}
	c := p.content(rows, opts.Method, opts.Seed)
	c.Record.Backend, c.Warnings = trained.Backend, append(c.Warnings, trained.Warnings...)
	c.Network, c.Training, c.Steps = trained.Fits[0].Network, trained.Fits[0].History, trained.Fits[0].Step
	return c, nil
}

// content returns all of a model but its f, with each run starting from its smoothed state.
func (p *problem) content(rows *states.Rows, method Method, seed uint64) *modelContent {
	c := &modelContent{
		Observations: p.obs, Order: p.layout.Order, Inputs: p.layout.Inputs,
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
