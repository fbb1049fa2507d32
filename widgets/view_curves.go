package widgets

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/observed"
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
	v := &view{
		summary:  fmt.Sprintf("Curves by %v, from %s.", c.Variable(names[0]).Method(), census(obs)),
		roles:    observed.ReadAs(obs, nil, "."),
		warnings: c.Warnings(),
		tables:   []page.Block{bandwidthTable(c, obs)},
		figures:  []*Figure{curvesFigure(c, obs, names)},
	}
	if panels := searchPanels(c, names); len(panels) > 0 {
		columns := 0
		if len(panels) == len(names)*(c.Order()+1) { // a row for each variable
			columns = min(c.Order()+1, maxColumns)
		}
		v.figures = append(v.figures, newFigure(columns, panels,
			"The score of each bandwidth that was tried; lower is better.",
			"A wide one is passed over, whatever its score, if it leaves more noise than the differences between neighbours show.",
			firstOf(len(names), len(obs.Names), "variables")))
	}
	v.figures = append(v.figures, residualFigure(c, obs, names))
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

func curvesFigure(c *odecal.Curves, obs *series.Observations, names []string) *Figure {
	return newFigure(min(c.Order()+1, maxColumns), curvePanels(c, obs, names, 400),
		"The measurements, the smoothed curves and their derivatives. Bands span two standard errors each way, point by point.",
		firstOf(len(names), len(obs.Names), "variables"), firstOf(maxRuns, len(obs.Runs), "runs"))
}

// curvePanels has a panel for each derivative of the named variables, at that many points in a run.
func curvePanels(c *odecal.Curves, obs *series.Observations, names []string, points int) []chart.Panel {
	runs := obs.Runs[:min(len(obs.Runs), maxRuns)]
	var panels []chart.Panel
	for _, name := range names {
		curve := c.Variable(name)
		for k := range c.Order() + 1 {
			column := series.Derivative(name, k)
			p := chart.Panel{Title: chart.WithUnit(column, obs.Units[column]), X: chart.TimeAxis(obs.Clock)}
			for r, run := range runs {
				s := find(obs, run.Name, name)
				if s.Len() == 0 {
					continue
				}
				times := floats.Span(make([]float64, points), s.Times[0], s.Times[s.Len()-1])
				dots := chart.Mark{Label: "measured", Kind: chart.Points, Ink: chart.Grey, X: s.Times, Y: s.Values}
				line := chart.Mark{
					Label: "estimate", Kind: chart.Line, Ink: chart.Ink(r), X: times, Y: curve.At(r, k, times),
				}
				band := bandAround(line, curve.StdErr(r, k, times))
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
	return panels
}

func residualFigure(c *odecal.Curves, obs *series.Observations, names []string) *Figure {
	runs := obs.Runs[:min(len(obs.Runs), maxRuns)]
	var panels []chart.Panel
	for _, name := range names {
		curve := c.Variable(name)
		p := chart.Panel{Title: chart.WithUnit(name, obs.Units[name]), X: chart.TimeAxis(obs.Clock)}
		from, to := math.Inf(1), math.Inf(-1)
		for r, run := range runs {
			s := find(obs, run.Name, name)
			if s.Len() == 0 {
				continue
			}
			dots := chart.Mark{
				Kind: chart.Points,
				Ink:  chart.Ink(r),
				X:    s.Times,
				Y:    floats.SubTo(make([]float64, s.Len()), s.Values, curve.At(r, 0, s.Times)),
			}
			dots.Label = "run " + run.Name
			if len(runs) == 1 {
				dots.Label, dots.Ink = "", chart.Grey
			}
			p.Marks, from, to = append(p.Marks, dots), min(from, s.Times[0]), max(to, s.Times[s.Len()-1])
		}
		reach := 2 * curve.Noise()
		p.Marks = append(p.Marks,
			chart.Mark{Label: "± 2 standard deviations of the noise", Kind: chart.Band, Ink: chart.Grey,
				X: []float64{from, to}, Y: []float64{reach, reach}, Low: []float64{-reach, -reach}})
		panels = append(panels, p)
	}
	return newFigure(0, panels,
		"The residuals: each measurement less its curve. A pattern means too much smoothing, or errors that are not independent.",
		firstOf(len(names), len(obs.Names), "variables"), firstOf(len(runs), len(obs.Runs), "runs"))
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
	scores := slices.DeleteFunc(slices.Clone(choice.Scores), func(s float64) bool {
		return math.IsNaN(s) || math.IsInf(s, 0)
	})
	p := chart.Panel{
		Title: title,
		X:     chart.Axis{Label: "bandwidth", Log: true},
		Marks: []chart.Mark{
			{Label: "score by " + choice.Criterion, Kind: chart.Line, Ink: ink, X: choice.Tried, Y: choice.Scores},
		},
	}
	if len(scores) > 0 {
		lo, hi := slices.Min(scores), slices.Max(scores)
		p.Y.Log = lo > 0
		p.Marks = append(p.Marks, chart.Mark{
			Label: "chosen", Kind: chart.Dashes, Ink: chart.Black, X: []float64{h, h}, Y: []float64{lo, hi},
		})
	}
	return p
}
