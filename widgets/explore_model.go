package widgets

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/explorer"
)

// byStart solves the model over its first run, with one entry of the start changed at a time.
func byStart(ctx context.Context, m *odecal.Model) (*exploration, error) {
	const steps, panels = 9, 3
	v, err := visit(ctx, m)
	if err != nil {
		return nil, err
	}
	query, run := v.firstRun()
	x := &exploration{
		first: "change", second: "starting at", things: "entries of the state", count: len(v.fitted.Names), most: maxPanels, warnings: m.Warnings(),
		sentences: []string{"The solution when one entry of the start is changed, within the range that it visited; the others keep their estimates.",
			firstOf(1, len(v.obs.Runs), "runs")},
	}
	if len(m.Variables()) > panels {
		x.sentences = append(x.sentences, "The panels hold the changed variable and the first others.")
	}
	if len(m.Variables()) > maxPanels { // each frame solves the whole system
		x.most = panels
	}
	x.group = func(ctx context.Context, a int) (explorer.Group, error) {
		g, start := explorer.Group{Name: query.Names[a]}, query.Columns[a]
		estimate := start[0]
		defer func() { start[0] = estimate }()
		names := distinct(append([]string{m.Variables()[a%len(m.Variables())]}, m.Variables()...))
		names = inOrder(m.Variables(), names[:min(len(names), panels)])

		lo, hi := v.span(a)
		values := floats.Span(make([]float64, steps), lo, hi)
		values[floats.NearestIdx(values, estimate)] = estimate
		values = slices.Compact(values)
		for _, value := range values {
			start[0] = value
			solution, err := m.Simulate(ctx, query, odecal.SimulateOptions{RelTol: 1e-5}) // finer than a pixel
			f := explorer.Frame{Setting: number(value)}
			if errors.As(err, new(*odecal.SimulationError)) {
				f.Note = "Warning: " + err.Error()
			} else if err != nil {
				return g, err
			} else if own := slices.DeleteFunc(solution.Warnings, func(w string) bool { return slices.Contains(x.warnings, w) }); len(own) > 0 {
				f.Note = "Warning: " + own[0]
			}
			if value == estimate {
				g.Usual, f.Setting = len(g.Frames), f.Setting+" (estimated)"
			}
			for _, name := range names {
				measured := find(v.obs, run.Name, name)
				f.Panels = append(f.Panels, chart.Panel{Title: chart.WithUnit(name, v.obs.Units[name]), X: chart.TimeAxis(m.Clock()), Marks: []chart.Mark{
					{Label: "measured", Kind: chart.Points, Ink: chart.Grey, X: measured.Times, Y: measured.Values},
					{Label: "simulated", Kind: chart.Line, X: query.Times, Y: solution.Column(name), Loose: true},
				}})
			}
			g.Frames = append(g.Frames, f)
		}
		return g, nil
	}
	return x, nil
}

// firstRun returns the query that solves the first fitted run from its estimated start, under its measured inputs.
func (v *visited) firstRun() (*series.Table, series.Run) {
	const points = 240
	run := v.run(v.fitted.Runs[0])
	_, to := run.Span()
	query := &series.Table{Clock: v.obs.Clock, Names: v.names, Times: floats.Span(make([]float64, points), v.fitted.Times[0], to)}
	for a, name := range v.names {
		column := slices.Repeat([]float64{math.NaN()}, points)
		column[0] = v.columns[a][0]
		if a >= len(v.fitted.Names) {
			input := find(v.obs, run.Name, name)
			for i, t := range query.Times {
				column[i] = input.Interpolate(t)
			}
		}
		query.Columns = append(query.Columns, column)
	}
	return query, run
}
