package widgets

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
)

// flasks returns runs of exponential decay, each noisier than the one before.
func flasks(runs int) *series.Observations {
	random, obs := rand.New(rand.NewPCG(1, 1)), noise(runs, 40, "x")
	for r, run := range obs.Runs {
		for i, t := range run.Series[0].Times {
			run.Series[0].Values[i] = float64(5+r)*math.Exp(-t/20) + 0.005*math.Pow(2, float64(r))*random.NormFloat64()
		}
	}
	return obs
}

func TestReportAnswersFirstAndShowsEveryRun(t *testing.T) {
	obs := flasks(7)
	obs.Clock.Name, obs.RunName, obs.Warnings = "hour", "flask", []string{"the scale was faulty"}
	backtest := Must(odecal.Backtest(t.Context(), obs, odecal.BacktestOptions{Refit: calibrated}))
	v := Must(viewOf(t.Context(), Report{Model: Must(calibrated(t.Context(), obs)), Backtest: backtest, Omitted: errors.New("no luck")}))

	answer := v.parts[0].text()
	contains(t, answer, "time: hour; runs: flask", "x' = ", "better than", "The rate of x falls with x.", "Doubt: the scale was faulty")
	lines := slices.DeleteFunc(slices.Clone(v.allFigures()[0].panels[0].Marks), func(m chart.Mark) bool { return m.Kind != chart.Faint })
	if len(lines) != len(obs.Runs) {
		t.Errorf("the first figure has %d solutions", len(lines))
	}
	runs := v.allFigures()[1]
	contains(t, runs.alt(), "run 1 (best); x, run 4 (typical); x, run 7 (worst)")
	if p := runs.Plots(); p[0].Y.Max != p[2].Y.Max {
		t.Errorf("the runs reach %v and %v, on scales of their own", p[0].Y.Max, p[2].Y.Max)
	}
	contains(t, Must(v.html()), "<details", "no luck")
	captions := map[string]bool{}
	for _, f := range v.allFigures() {
		if captions[f.caption] {
			t.Errorf("shown twice: %s", f.caption)
		}
		captions[f.caption] = true
	}
}

func TestReportDrawsInputsAndDoesNotCountThem(t *testing.T) {
	obs := noise(1, 60, "level", "pump")
	level, pump := obs.Runs[0].Series[0], obs.Runs[0].Series[1]
	for i, t := range level.Times {
		pump.Values[i] = math.Cos(t / 5)
		level.Values[i] = 5*math.Sin(t/5) + 0.01*level.Values[i]
	}
	form := odecal.Form{Text: "level' = gain * pump"}
	v := Must(viewOf(t.Context(), Report{Model: Must(odecal.Calibrate(t.Context(), obs, form, odecal.CalibrateOptions{}))}))
	contains(t, v.parts[0].text(), "60 measurements of 1 variable in")
	contains(t, v.parts[1].figures[0].alt(), "The inputs", "pump")
}

func TestReportHoldsEveryEquation(t *testing.T) {
	var names []string
	for j := range maxTableRows + 2 {
		names = append(names, fmt.Sprint("x", j+1))
	}
	model := Must(odecal.Fit(t.Context(), noise(1, 20, names...), odecal.FitOptions{Method: odecal.Equations}))
	text := Must(viewOf(t.Context(), Report{Model: model})).text()
	for _, eq := range model.Equations() {
		if n := strings.Count(text, eq.Text+"\n"); n != 1 {
			t.Errorf("%s is shown %d times", eq.Text, n)
		}
	}
}

func TestAStyleReachesTheFile(t *testing.T) {
	values := []float64{0, 0.002, 0.1, 3, 200}
	obs := Must(series.FromSlices([]string{"x"}, []float64{0, 1, 2, 3, 4}, values))
	svg := func(f *Figure) string {
		var b bytes.Buffer
		Must(0, f.Encode(&b, "svg"))
		return b.String()
	}
	plain, edited := Must(Figures(t.Context(), obs))[0], Must(Figures(t.Context(), obs))[0]
	p := edited.Plots()[0]
	p.Title.Text, p.Y.Label.Text, p.Y.Scale, p.Y.Tick.Marker = "Growth", "cells", plot.LogScale{}, plot.LogTicks{}
	for _, f := range []*Figure{plain.With(Style{Title: "Growth", YLabel: "cells", LogY: true}), edited, {drawing: chart.Alone(p)}} {
		contains(t, svg(f), ">Growth<", ">cells<", ">0.01<", ">1<", ">100<")
	}
	if strings.Contains(svg(plain), "Growth") {
		t.Error("With changed its figure")
	}
	contains(t, svg(plain.With(Style{Y: [2]float64{0, 5000}})), ">4000<")
	for want, s := range map[string]Style{"lower first": {X: [2]float64{2, 1}}, "must be positive": {Y: [2]float64{0, 1}, LogY: true}} {
		contains(t, fmt.Sprint(plain.With(s).Encode(&bytes.Buffer{}, "png")), want)
	}
}

func TestAMethodKeepsItsColour(t *testing.T) {
	for _, labels := range [][]string{{"paper"}, {"mine", "paper's network", "default"}, {"grade", "auto", "paper"}} {
		inks := hues(labels)
		paper := slices.IndexFunc(labels, func(label string) bool { return strings.HasPrefix(label, "paper") })
		if inks[paper] != chart.Vermilion || len(slices.Compact(slices.Sorted(slices.Values(inks)))) != len(labels) {
			t.Errorf("%q get the colours %v", labels, inks)
		}
	}
}

func TestFoldHoldsTextAndFigures(t *testing.T) {
	html, images := shown(t, Fold("<b>", "some words", noise(1, 5, "x")))
	contains(t, html, "<details", "&lt;b&gt;</summary>", "some words", "<img")
	if images != nil {
		t.Error("a figure stands outside the fold")
	}
}
