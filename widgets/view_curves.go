package widgets

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

func curvesView(c *odecal.Curves) (*view, error) {
	obs := c.Observations()
	// A figure has a row for each variable.
	names := obs.Names[:min(len(obs.Names), maxPanels/max(3, c.Order()+1))]
	curves, err := curvesFigure(c, obs, names)
	if err != nil {
		return nil, err
	}
	v := &view{
		summary:  fmt.Sprintf("Curves by %v, from %s.", c.Variable(names[0]).Method(), census(obs)),
		warnings: c.Warnings(),
		tables:   []page.Block{bandwidthTable(c, obs)},
		figures:  []*Figure{curves},
	}
	if panels := searchPanels(c, names); len(panels) > 0 {
		v.figures = append(v.figures, newFigure(0, panels,
			"The score of each bandwidth that was tried; lower is better.", firstOf(len(names), len(obs.Names), "variables")))
	}
	return v, nil
}

func bandwidthTable(c *odecal.Curves, obs *series.Observations) page.Block {
	header := []string{"variable", "noise"}
	for k := range c.Order() + 1 {
		header = append(header, "bandwidth of "+series.Derivative("x", k))
	}
	rows := make([][]string, min(len(obs.Names), maxTableRows))
	for j := range rows {
		curve := c.Variable(obs.Names[j])
		rows[j] = []string{heading(obs.Names[j], obs.Units), number(curve.Noise())}
		for _, choice := range curve.Choices() {
			rows[j] = append(rows[j], number(choice.Bandwidth))
		}
	}
	unit := ""
	if obs.Clock.Dates {
		unit = "Bandwidths are in days."
	}
	return table(header, rows, unit, firstOf(len(rows), len(obs.Names), "variables"))
}

func curvesFigure(c *odecal.Curves, obs *series.Observations, names []string) (*Figure, error) {
	const points = 400
	runs, grid := obs.Runs[:min(len(obs.Runs), maxRuns)], c.Grid(points)
	// The grid goes run by run, so this holds all the runs shown.
	rows := min(grid.Len(), points*len(runs))
	grid.Times, grid.Runs = grid.Times[:rows], grid.Runs[:rows]
	at, err := c.At(grid)
	if err != nil {
		return nil, err
	}
	stdErr, err := c.StdErr(grid)
	if err != nil {
		return nil, err
	}

	var panels []chart.Panel
	for j, name := range names {
		for k := range c.Order() + 1 {
			column := series.Derivative(name, k)
			p := chart.Panel{Title: chart.WithUnit(column, obs.Units[column]), X: chart.TimeAxis(obs.Clock)}
			for r, run := range runs {
				first := slices.Index(grid.Runs, run.Name)
				if first < 0 {
					continue
				}
				part := func(values []float64) []float64 { return values[first : first+points] }
				dots := chart.Mark{Label: "measured", Kind: chart.Points, Ink: chart.Grey, X: run.Series[j].Times, Y: run.Series[j].Values}
				line := chart.Mark{Label: "estimate", Kind: chart.Line, Ink: chart.Ink(r), X: part(grid.Times), Y: part(at.Column(column))}
				band := bandAround(line, part(stdErr.Column(column)))
				if len(runs) > 1 {
					dots.Label, dots.Ink, line.Label, band.Label = "", line.Ink, "run "+run.Name, ""
				}
				if k == 0 {
					p.Marks = append(p.Marks, dots)
				}
				p.Marks = append(p.Marks, line, band)
			}
			panels = append(panels, p)
		}
	}
	return newFigure(min(c.Order()+1, maxColumns), panels,
		"The measurements, the smoothed curves and their derivatives. Bands span two standard errors each way, point by point.",
		firstOf(len(names), len(obs.Names), "variables"), firstOf(len(runs), len(obs.Runs), "runs")), nil
}

func bandAround(line chart.Mark, stdErr []float64) chart.Mark {
	n := len(line.Y)
	return chart.Mark{
		Label: "± 2 standard errors", Kind: chart.Band, Ink: line.Ink, X: line.X, Loose: true,
		Y:   floats.AddScaledTo(make([]float64, n), line.Y, 2, stdErr),
		Low: floats.AddScaledTo(make([]float64, n), line.Y, -2, stdErr),
	}
}

// searchPanels has a panel for each search. Derivatives that share the curve's search get none.
func searchPanels(c *odecal.Curves, names []string) []chart.Panel {
	var panels []chart.Panel
	inks := map[string]chart.Ink{} // by criterion
	for _, name := range names {
		choices := c.Variable(name).Choices()
		for k, choice := range choices {
			if len(choice.Tried) > 1 && (k == 0 || !slices.Equal(choice.Scores, choices[k-1].Scores)) {
				if _, ok := inks[choice.Criterion]; !ok {
					inks[choice.Criterion] = chart.Ink(len(inks) % chart.Hues)
				}
				panels = append(panels, searchPanel(series.Derivative(name, k), choice, inks[choice.Criterion]))
			}
		}
	}
	return panels
}

func searchPanel(title string, choice smooth.Choice, ink chart.Ink) chart.Panel {
	h := choice.Bandwidth
	scores := slices.DeleteFunc(slices.Clone(choice.Scores), func(s float64) bool { return math.IsNaN(s) || math.IsInf(s, 0) })
	p := chart.Panel{
		Title: title,
		X:     chart.Axis{Label: "bandwidth", Log: true},
		Marks: []chart.Mark{{Label: "score by " + choice.Criterion, Kind: chart.Line, Ink: ink, X: choice.Tried, Y: choice.Scores}},
	}
	if len(scores) > 0 {
		lo, hi := slices.Min(scores), slices.Max(scores)
		p.Y.Log = lo > 0
		p.Marks = append(p.Marks, chart.Mark{Label: "chosen", Kind: chart.Dashes, Ink: chart.Black, X: []float64{h, h}, Y: []float64{lo, hi}})
	}
	return p
}
