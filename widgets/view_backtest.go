package widgets

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

// backtestView draws the named runs or, with nil, the first few.
func backtestView(b *odecal.BacktestResult, runs []string) (*view, error) {
	folds := b.Folds()
	if len(folds) == 0 {
		return nil, errors.New("there is nothing to show: make a backtest with odecal.Backtest")
	}
	obs, scores := b.Observations(), b.Scores()
	var names, cutoffs []string
	for _, s := range scores {
		names = append(names, s.Variable)
	}
	from, to := obs.Runs[0].Span()
	layers := []Layer{Points("measured", obs).in(chart.Grey)}
	for _, f := range folds {
		cutoffs = append(cutoffs, moment(obs.Clock, f.Cutoff, max(0, to-from)))
		for _, l := range []Layer{
			Line("forecast", f.Forecast),
			Dashes("last value", f.LastValue).in(chart.Black),
			Dashes("straight line", f.Line).in(chart.Green),
		} {
			if l.err == nil { // or else the table is blank, as when a forecast blows up at once
				l.loose = true
				layers = append(layers, l)
			}
		}
		layers = append(layers, cutoffLayer(obs, f.Cutoff))
	}
	caption := "The forecasts from each cut-off, against what was measured next. A band is for measurements, noise included."
	if runs == nil {
		runs = runNames(layers)
	} else {
		caption += " The runs are those that the model follows best, typically and worst."
	}
	figure := overlayRuns(OverlayOptions{Names: names, Caption: caption}, layers, runs)
	return &view{
		summary: fmt.Sprintf("Backtest with %s, at %s. Each model was fitted only to the data up to its cut-off.",
			count(len(folds), "cut-off"), listed(cutoffs)),
		roles:    observed.ReadAs(obs, folds[0].Model.Inputs(), "."),
		warnings: b.Warnings(),
		tables:   []page.Block{scoresTable(scores, obs.Units, without(folds[0].Model.Inputs(), obs.Covariates()))},
		figures:  []*Figure{figure},
	}, nil
}

func scoresTable(scores []odecal.Score, units map[string]string, inputs []string) page.Block {
	var rows [][]string
	for _, s := range scores[:min(len(scores), maxTableRows)] {
		coverage := "no band"
		if !math.IsNaN(s.Coverage) {
			coverage = fmt.Sprintf("%.0f%%", 100*s.Coverage)
		}
		rows = append(rows, []string{heading(s.Variable, units), strconv.Itoa(s.Measurements),
			cmp.Or(score(s.Model), "blew up"), score(s.LastValue), score(s.Line), coverage})
	}
	return table([]string{"variable", "measurements", "model", "last value", "straight line", "inside the band"}, rows,
		"Root mean square errors of the model and of two naive forecasts.",
		sentence("The model was given the later values of its inputs", inputs), firstOf(len(rows), len(scores),
			"variables"))
}

// cutoffLayer has an upright line at a cut-off, as tall as the measurements.
func cutoffLayer(obs *series.Observations, cutoff float64) Layer {
	lines := &series.Observations{Names: obs.Names, Clock: obs.Clock}
	for _, run := range obs.Runs {
		upright := series.Run{Name: run.Name, Series: make([]series.Series, len(obs.Names))}
		for j, s := range run.Series {
			if lo, hi := extremes(s); s.Len() > 0 {
				upright.Series[j] = series.Series{Times: []float64{cutoff, cutoff}, Values: []float64{lo, hi}}
			}
		}
		lines.Runs = append(lines.Runs, upright)
	}
	return Layer{label: "cut-off", kind: chart.Faint, ink: chart.Black, obs: lines}
}
