package widgets

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
)

// A fit is a model's solutions beside its measurements.
type fit struct {
	*visited
	residuals odecal.Residuals
	misses    []odecal.Residual  // of the solutions as they are drawn, without the shifts of process noise
	spreads   map[string]float64 // the standard deviation of each variable's measurements
	means     map[string]float64
	runs      []example
}

func newFit(ctx context.Context, v *visited) (*fit, error) {
	residuals, err := v.model.Residuals(ctx)
	f := &fit{visited: v, residuals: residuals, spreads: map[string]float64{}, means: map[string]float64{}}
	for j, name := range v.obs.Names {
		var values []float64
		for _, s := range v.obs.Variable(j) {
			values = append(values, s.Values...)
		}
		mean, sd := stat.PopMeanStdDev(values, nil)
		f.means[name], f.spreads[name] = mean, cmp.Or(sd, 1)
	}
	f.misses = residuals.Rows
	solutions := Line("", v.fitted)
	if solutions.err == nil && slices.Contains(v.model.WarningKinds(), odecal.WarnProcessNoise) {
		f.misses = slices.Clone(f.misses)
		var solution series.Series
		for i, r := range f.misses {
			if i == 0 || r.Run != f.misses[i-1].Run || r.Variable != f.misses[i-1].Variable {
				solution = find(solutions.obs, r.Run, r.Variable)
			}
			f.misses[i].Fitted = solution.Interpolate(r.Time)
		}
	}
	f.runs = f.examples(byRun)
	return f, err
}

// shifts reports whether the residuals are clearly smaller than the misses, as process noise makes them.
func (f *fit) shifts() bool {
	const clearly = 1.5 // in the sum of squares
	squares := func(rows []odecal.Residual) (sum float64) {
		for _, r := range rows {
			if miss := (r.Measured - r.Fitted) / f.spreads[r.Variable]; num.Finite(miss) {
				sum += miss * miss
			}
		}
		return sum
	}
	return squares(f.misses) > clearly*squares(f.residuals.Rows)
}

// An example is the best, the typical or the worst of the runs, or of the variables.
type example struct{ rank, name string }

// examples ranks groups of residuals by their mean square, as a share of each variable's spread.
// A group with few measurements is easy to follow, and so cannot be the best.
func (f *fit) examples(group func(odecal.Residual) string) []example {
	squares, counts := map[string]float64{}, map[string]float64{}
	for _, r := range f.misses {
		if r.Censored == 0 {
			miss := (r.Measured - r.Fitted) / f.spreads[r.Variable]
			if math.IsNaN(miss) {
				miss = math.Inf(1)
			}
			squares[group(r)] += miss * miss
			counts[group(r)]++
		}
	}
	if len(counts) == 0 {
		return nil
	}
	names := slices.Sorted(maps.Keys(counts))
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Compare(squares[a]/counts[a], squares[b]/counts[b])
	})
	usual := slices.Sorted(maps.Values(counts))[len(counts)/2]
	full := num.Where(names, func(name string) bool { return counts[name] > 0.75*usual })
	return []example{{"best", full[0]}, {"typical", full[len(full)/2]}, {"worst", names[len(names)-1]}}
}

func byRun(r odecal.Residual) string      { return r.Run }
func byVariable(r odecal.Residual) string { return r.Variable }

// typicalRun returns the run in the middle of the ranking, or the first if there are few.
func (f *fit) typicalRun() series.Run {
	if len(f.obs.Runs) > maxRuns && f.runs != nil {
		return runOf(f.obs, f.runs[1].name)
	}
	run, _ := f.firstRun()
	return run
}

// crowded reports whether the runs and variables are too many for a panel each.
func (f *fit) crowded() bool {
	const fewPanels = 6
	panels := len(f.model.Measured()) * len(f.obs.Runs)
	return f.fitted.Len() > 0 && panels > fewPanels && (len(f.obs.Runs) > maxRuns || panels > maxPanels)
}

// layers returns the measurements, the solutions and the outliers.
func (f *fit) layers() []Layer {
	m := f.model
	layers := []Layer{Points("measured", f.obs).in(chart.Grey)}
	if f.fitted.Len() > 0 {
		solution := Line("model", f.fitted)
		// A form that behaves may rightly go far beyond a run's few measurements.
		solution.loose = !isCalibrated(m) || len(f.fitted.Warnings) > 0
		layers = append(layers, solution)
	}
	outliers := m.Outliers()
	if outliers == nil {
		return layers
	}
	t := &series.Table{Clock: f.obs.Clock, Names: m.Measured()}
	t.Columns = make([][]float64, len(t.Names))
	for _, o := range outliers {
		t.Runs, t.Times = append(t.Runs, o.Run), append(t.Times, o.Time)
		for j, name := range t.Names {
			value := math.NaN()
			if name == o.Variable {
				value = o.Value
			}
			t.Columns[j] = append(t.Columns[j], value)
		}
	}
	return append(layers, newLayer("outlier", chart.Rings, t).in(chart.Vermilion))
}

// figure draws what the model was fitted to, in as few panels as show all of it.
func (f *fit) figure() (*Figure, error) {
	names, layers := f.model.Measured(), f.layers()
	caption := "The model's solution from an estimated start, against the measurements."
	if f.byRun {
		caption = "The model's solution for each run, with that run's own constants, against the measurements."
	} else if isCalibrated(f.model) {
		caption = "The form's solution, against the measurements."
	}
	if !f.crowded() {
		return overlay(OverlayOptions{Names: names, Caption: caption}, layers)
	}
	if err := checkLayers(names, layers); err != nil {
		return nil, err
	}
	agreement := "The last panel has every measurement against its fitted value."
	if len(names) < maxPanels {
		var panels []chart.Panel
		for _, name := range names {
			panels = append(panels, f.allRunsPanel(layers, name))
		}
		return newFigure(0, append(panels, f.agreementPanel()), caption, agreement,
			firstOf(maxPooledRuns, len(f.obs.Runs), "runs")), nil
	}
	var panels []chart.Panel
	run := f.typicalRun().Name
	for _, e := range f.examples(byVariable) {
		p := layerPanel(layers, run, e.name)
		p.Title = e.rank + ": " + p.Title
		panels = append(panels, p)
	}
	which := fmt.Sprintf("Of %d variables, those that it follows best, typically and worst, in run %s.", len(names),
		heading(run, nil))
	return newFigure(maxColumns, append(panels, f.agreementPanel()), caption, which, agreement), nil
}

// allRunsPanel draws one variable in every run.
func (f *fit) allRunsPanel(layers []Layer, name string) chart.Panel {
	const linePoints = 12_000 // of all the solutions in the figure, which leaves room for the measurements
	each := max(8, linePoints/len(f.model.Measured())/min(len(f.obs.Runs), maxPooledRuns))
	var all chart.Panel
	for _, run := range f.obs.Runs[:min(len(f.obs.Runs), maxPooledRuns)] {
		p := layerPanel(layers, run.Name, name)
		for k, m := range p.Marks {
			if m.Kind == chart.Line {
				m.Kind = chart.Faint
				p.Marks[k] = m.Thin(each)
			}
		}
		p.Marks = append(all.Marks, p.Marks...)
		all = p
	}
	all.Title += ", " + count(len(f.obs.Runs), "run")
	return all
}

// agreementPanel draws every measurement against its fitted value. Several
// variables are each put on a scale of their own.
func (f *fit) agreementPanel() chart.Panel {
	names, unit := f.model.Measured(), ""
	var pairs series.Series
	for _, r := range f.misses {
		if len(names) > 1 {
			unit = ", standardised"
			r.Measured = (r.Measured - f.means[r.Variable]) / f.spreads[r.Variable]
			r.Fitted = (r.Fitted - f.means[r.Variable]) / f.spreads[r.Variable]
		}
		pairs.Times = append(pairs.Times, r.Fitted)
		pairs.Values = append(pairs.Values, r.Measured)
		pairs.Censored = append(pairs.Censored, r.Censored)
	}
	p := againstFit(pairs)
	p.Title, p.X.Label = "all measurements", p.X.Label+unit
	return p
}

// runsFigure draws the best, the typical and the worst run. It is nil unless [fit.figure] has pooled them.
func (f *fit) runsFigure() *Figure {
	if !f.crowded() || len(f.obs.Runs) <= maxRuns || f.runs == nil {
		return nil
	}
	const mostRows = 3
	names, layers := f.model.Measured(), f.layers()
	var panels []chart.Panel
	for _, name := range names[:min(len(names), mostRows)] {
		for _, e := range f.runs {
			p := layerPanel(layers, e.name, name)
			p.Title = fmt.Sprintf("%s, run %s (%s)", p.Title, e.name, e.rank)
			panels = append(panels, p)
		}
	}
	return newFigure(len(f.runs), panels,
		fmt.Sprintf("Of %d runs, those that the model follows best, typically and worst.",
			len(f.obs.Runs)), firstOf(mostRows, len(names), "variables"))
}

// hiddenStates draws the variables that were not measured. It is nil if there are none, or no solution.
func (f *fit) hiddenStates(ctx context.Context) (*Figure, error) {
	names, layer := without(f.model.Variables(), f.model.Measured()), Line("", f.fitted)
	if len(names) == 0 || layer.err != nil {
		return nil, nil
	}
	typical := f.typicalRun()
	banded := Line("", f.withBands(ctx, typical))
	panels := make([]chart.Panel, min(len(names), maxPanels))
	for j, name := range names[:len(panels)] {
		p := chart.Panel{Title: name, X: chart.TimeAxis(f.obs.Clock), Marks: doseMarks(typical.Doses)}
		for _, run := range f.obs.Runs[:min(len(f.obs.Runs), maxPooledRuns)] {
			own := layer
			own.label, own.ink = runStyle(f.obs, run.Name, chart.Line)
			switch {
			case run.Name == typical.Name && banded.err == nil:
				own.obs, own.label = banded.obs, "run "+run.Name
				if len(f.obs.Runs) == 1 {
					own.label = "model"
				}
			case len(f.obs.Runs) > chart.Hues:
				own.kind, own.ink, own.label = chart.Faint, chart.Grey, "other runs"
			}
			p.Marks = append(p.Marks, own.marks(run.Name, name)...)
		}
		panels[j] = p
	}
	band := ""
	if banded.err == nil {
		band = "The band should hold the true state 90% of the time, given the run's measurements, if the model is right."
	}
	return newFigure(0, panels, "The hidden states, which were not measured and rest on the model alone.", band,
		firstOf(len(panels), len(names), "hidden states"), firstOf(maxPooledRuns, len(f.obs.Runs), "runs")), ctx.Err()
}

// withBands returns a run's states, given its measurements, with their bands. It is nil if the model cannot give them.
func (f *fit) withBands(ctx context.Context, run series.Run) *series.Table {
	const points = 150
	one := *f.obs
	one.Runs = []series.Run{run}
	query := one.Table()
	from, to := run.Span()
	times := floats.Span(make([]float64, points), from, to)
	for _, d := range run.Doses {
		times = append(times, min(to, d.Time+1e-6*(to-from)))
	}
	for _, t := range times {
		query.Runs, query.Times = append(query.Runs, run.Name), append(query.Times, t)
		for j, name := range query.Names {
			query.Columns[j] = append(query.Columns[j], math.NaN())
			if query.Censored[name] != nil {
				query.Censored[name] = append(query.Censored[name], 0)
			}
			if query.SD[name] != nil {
				query.SD[name] = append(query.SD[name], math.NaN())
			}
		}
	}
	states, err := f.model.Forecast(ctx, odecal.ForecastOptions{After: query, Band: 0.9})
	if err != nil {
		return nil
	}
	return states
}
