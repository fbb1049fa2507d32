package widgets

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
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
	run, row := v.firstRun()
	query, drawn := v.replay(run, row)
	times := num.Pick(query.Times, drawn)
	x := &exploration{
		first: "change", second: "starting at", things: "entries of the state",
		count: v.states, most: maxPanels, warnings: m.Warnings(),
		sentences: []string{
			"The solution when one entry of the start is changed, within the range that it visited; " +
				"the others keep their estimates.",
			v.typical(), v.which(run),
		},
	}
	outputs := distinct(slices.Concat(m.Measured(), m.Variables()))
	if len(outputs) > panels {
		x.sentences = append(x.sentences, "The panels hold the changed variable and the first others.")
	}
	if len(m.Variables()) > maxPanels { // each frame solves the whole system
		x.most = panels
	}
	remark := " (estimated)"
	if isForm(m) { // which may give the start
		remark = " (as fitted)"
	}
	x.group = func(ctx context.Context, a int) (explorer.Group, error) {
		g, start := explorer.Group{Name: query.Names[a]}, query.Columns[a]
		estimate := start[0]
		defer func() { start[0] = estimate }()
		names := distinct(append([]string{m.Variables()[a%len(m.Variables())]}, outputs...))
		names = inOrder(outputs, names[:min(len(names), panels)])

		lo, hi := v.span(a)
		values := floats.Span(make([]float64, steps), lo, hi)
		values[floats.NearestIdx(values, estimate)] = estimate
		values = slices.Compact(values)
		for _, value := range values {
			start[0] = value
			solution, err := m.Simulate(ctx, query, odecal.SimulateOptions{RelTol: 1e-5}) // finer than a pixel
			f := explorer.Frame{Setting: number(value)}
			switch {
			case errors.As(err, new(*odecal.SimulationError)):
				f.Note = "Warning: " + err.Error()
			case err != nil:
				return g, err
			default:
				own := num.Where(solution.Warnings, func(w string) bool { return !slices.Contains(x.warnings, w) })
				if len(own) > 0 {
					f.Note = "Warning: " + own[0]
				}
			}
			if value == estimate {
				g.Usual, f.Setting = len(g.Frames), f.Setting+remark
			}
			for _, name := range names {
				simulated := chart.Mark{Label: "simulated", Kind: chart.Line, X: times, Loose: true}
				simulated.Y = num.Pick(solution.Column(name), drawn)
				marks := measurementMarks("measured", chart.Grey, find(v.obs, run.Name, name))
				f.Panels = append(f.Panels, chart.Panel{
					Title: chart.WithUnit(name, v.obs.Units[name]),
					X:     chart.TimeAxis(m.Clock()),
					Marks: slices.Concat(marks, []chart.Mark{simulated}, doseMarks(run.Doses)),
				})
			}
			g.Frames = append(g.Frames, f)
		}
		return g, nil
	}
	return x, nil
}

// firstRun returns the first run whose solution lasts a while, or else the very first, and its first row in fitted.
func (v *visited) firstRun() (run series.Run, start int) {
	names, rows := v.fitted.ByRun()
	r := max(0, slices.IndexFunc(rows, func(own []int) bool { return len(own) > 1 }))
	return runOf(v.obs, names[r]), rows[r][0]
}

// which says that a figure shows only that run.
func (v *visited) which(run series.Run) string {
	if run.Name == v.obs.Runs[0].Name {
		return firstOf(1, len(v.obs.Runs), "runs")
	}
	return fmt.Sprintf("Showing run %s, one of %d.", heading(run.Name, nil), len(v.obs.Runs))
}

// replay returns the query that solves a run from a row of fitted, under its inputs and doses, and the rows to draw.
// The other rows hold the inputs as they were given, so that the model fills the gaps as it did in the fit.
func (v *visited) replay(run series.Run, start int) (query *series.Table, drawn []int) {
	const points = 240
	from := v.fitted.Times[start]
	_, to := run.Span()
	to = max(from, to)
	times := floats.Span(make([]float64, points), from, to)
	var doses []series.Dose
	for _, d := range run.Doses {
		if d.Time == from && d.Early && d.Duration == 0 { // the fitted row already holds it
			continue
		}
		doses = append(doses, d)
		if after := d.Time + 1e-6*(to-from); from <= d.Time && after < to {
			times = append(times, max(from, d.Time-1e-6*(to-from)), after)
		}
	}
	slices.Sort(times)

	query = &series.Table{Clock: v.obs.Clock, Names: v.names, Columns: make([][]float64, len(v.names))}
	query.Doses = map[string][]series.Dose{run.Name: doses}
	addRow := func(t float64) (row int) {
		query.Runs, query.Times = append(query.Runs, run.Name), append(query.Times, t)
		for a := range query.Columns {
			query.Columns[a] = append(query.Columns[a], math.NaN())
		}
		return query.Len() - 1
	}
	for _, t := range times {
		drawn = append(drawn, addRow(t))
	}
	for a, name := range v.names {
		query.Columns[a][0] = v.columns[a][start]
		if a < v.states {
			continue
		}
		input := find(v.obs, run.Name, name).Between(from, to)
		for i, t := range input.Times {
			row := addRow(t)
			query.Columns[a][row] = input.Values[i]
		}
	}
	return query, drawn
}
