package widgets

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/internal/testenv/browser"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
)

// explored opens a page with the explorer of each value, in a section with that id.
func explored(t *testing.T, values map[string]any) *browser.Page {
	t.Helper()
	markup := `<!doctype html><meta charset="utf-8">`
	for id, value := range values {
		b, err := explore(t.Context(), value)
		if err != nil {
			t.Fatal(err)
		}
		markup += fmt.Sprintf(`<section id="%s">%s</section>`, id, b.HTML)
	}
	path := filepath.Join(t.TempDir(), "page.html")
	if err := os.WriteFile(path, []byte(markup), 0o666); err != nil {
		t.Fatal(err)
	}
	return browser.Open(t, path)
}

// pointAt returns the readout with the pointer at shares of the width and height of a section's panel.
func pointAt(p *browser.Page, id string, panel int, across, down float64) string {
	return browser.Eval[string](p, fmt.Sprintf(`(section => {
		const panel = section.querySelectorAll("[role=img]")[%d], box = panel.getBoundingClientRect();
		panel.dispatchEvent(new PointerEvent("pointermove", {clientX: box.x + %v * box.width, clientY: box.y + %v * box.height}));
		return section.querySelector("[role=status]").textContent;
	})(document.getElementById(%q))`, panel, across, down, id))
}

// reading returns the value and the time in a readout.
func reading(t *testing.T, readout string) (value, time float64) {
	t.Helper()
	m := regexp.MustCompile(`: (\S+) at time (\S+)$`).FindStringSubmatch(readout)
	if m == nil {
		t.Fatalf("the readout is %q", readout)
	}
	return Must(strconv.ParseFloat(m[1], 64)), Must(strconv.ParseFloat(m[2], 64))
}

func TestSlidersInABrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	const name = `</script><b>"東京"$x$`
	dated := Must(series.FromSlices([]string{"a", name}, []float64{18262, 18263, 18627}, []float64{1, 2, 3}, []float64{0.5, 0.25, 812.5}))
	dated.Clock.Dates = true
	prey := Must(data.LotkaVolterra().Observe(t.Context(), data.Sampling{Noise: 0.02}))
	p := explored(t, map[string]any{
		"variable":  dated,
		"bandwidth": Must(odecal.Smooth(t.Context(), waves(1, "x"), odecal.SmoothOptions{Method: odecal.Paper, Bandwidths: map[string][]float64{"x": {0.2}}})),
		"start":     Must(calibrated(t.Context(), cooling("x"))),
		"penalty":   Must(odecal.Select(t.Context(), prey, odecal.SelectOptions{Method: odecal.GRADE, Resamples: -1})),
		"ranking":   Must(odecal.Select(t.Context(), prey, odecal.SelectOptions{Resamples: -1})),
	})
	slide := func(id string, slider int, to float64) {
		before := browser.Eval[string](p, fmt.Sprintf(`%s.querySelector("[role=img]").innerHTML`, id))
		p.Slide(fmt.Sprintf("#%s label:nth-of-type(%d) input[type=range]", id, slider), to)
		if before == browser.Eval[string](p, fmt.Sprintf(`%s.querySelector("[role=img]").innerHTML`, id)) {
			t.Errorf("%s: the figure did not change", id)
		}
	}

	slide("variable", 1, 1)
	if got, want := pointAt(p, "variable", 0, 1, 0), name+", 812.5 at 2020-12-31"; got != want {
		t.Errorf("the last point reads %q; want %q", got, want)
	}

	// The derivative of sin 3t is 3 cos 3t, which a window of 1.6 each way all but erases.
	if v, at := reading(t, pointAt(p, "bandwidth", 1, 0.5, 0.4)); math.Abs(v-3*math.Cos(3*at)) > 0.2 {
		t.Errorf("the derivative at %v reads %v", at, v)
	}
	slide("bandwidth", 2, 6)
	contains(t, browser.Eval[string](p, "bandwidth.innerText"), "1.6 for x")

	slide("start", 2, 4)
	from := Must(strconv.ParseFloat(browser.Eval[string](p, `start.querySelectorAll("input")[1].ariaValueText`), 64))
	if v, at := reading(t, pointAt(p, "start", 0, 0.2, 1)); from > 6 || math.Abs(v-from*math.Exp(-at/2)) > 0.05 {
		t.Errorf("from %v, the solution at %v reads %v", from, at, v)
	}

	slide("penalty", 2, 1000)
	contains(t, browser.Eval[string](p, "penalty.innerText"), "drawn: none.")
	slide("ranking", 1, 1)
	contains(t, pointAt(p, "ranking", 0, 0.5, 0), "Sources for predator, selected: pre")

	if n := browser.Eval[int](p, `document.querySelectorAll("b, img").length`); n > 0 {
		t.Errorf("%d names became markup, or stills were not replaced", n)
	}
	p.Emulate("print", "light")
	if browser.Eval[bool](p, `[...document.querySelectorAll("input")].some(input => input.checkVisibility())`) {
		t.Error("a slider is printed")
	}
	if errors := p.Errors(); len(errors) > 0 {
		t.Errorf("errors in the console: %q", errors)
	}
}

func TestLargeExplorersStaySmall(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for says, value := range map[string]any{
		"A sample of the points": noise(1, 1_000_000, "x"),
		"of 1000 variables":      noise(6, 200, numbered(1000)...),
		"first 100 of 200 runs":  noise(200, 1000, "x", "y"),
	} {
		b := Must(explore(t.Context(), value))
		if contains(t, b.Text, says); len(b.HTML) > 1e6 || !strings.Contains(b.HTML, "<img") {
			t.Errorf("%s: the explorer takes %d bytes, or has no still", says, len(b.HTML))
		}
	}
}

func TestExploreRefuses(t *testing.T) {
	for _, value := range []any{nil, 3, new(Figure), new(odecal.Curves), new(odecal.Model), new(odecal.Selection), new(series.Table), new(series.Observations)} {
		if _, err := explore(t.Context(), value); err == nil {
			t.Errorf("a blank %T has an explorer", value)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := explore(ctx, noise(1, 5, "x")); err == nil {
		t.Error("an interrupt is ignored")
	}
}

func TestFieldMatchesTheTruth(t *testing.T) {
	model := Must(odecal.Calibrate(t.Context(), waves(1, "x"), odecal.Form{
		Variables: []string{"x"}, Order: 2, Parameters: []odecal.Parameter{{Name: "k", Guess: 8}},
		Func: func(rates, x, p []float64) { rates[0] = -p[0] * x[0] },
	}, odecal.CalibrateOptions{Starts: 1}))

	// sin 3t moves by (x', -9x) in its plane.
	arrows := Must(Portrait(t.Context(), model, "x", "x'")).panels[0].Marks[0]
	if arrows.Kind != chart.Arrows || len(arrows.X) < 200 {
		t.Fatalf("the first mark is of kind %d, with %d points", arrows.Kind, len(arrows.X))
	}
	for i := 0; i < len(arrows.X); i += 2 {
		x, v := arrows.X[i], arrows.Y[i]
		if turn := math.Atan2(arrows.Y[i+1]-v, arrows.X[i+1]-x) - math.Atan2(-9*x, v); math.Cos(turn) < 0.999 {
			t.Fatalf("the arrow at %v, %v is off by %v", x, v, turn)
		}
	}
	line := Must(Effect(t.Context(), model, "x")).panels[0].Marks[0]
	for i, x := range line.X {
		if math.Abs(line.Y[i]+9*x) > 0.05 {
			t.Fatalf("the effect at %v is %v", x, line.Y[i])
		}
	}
	figures := Must(Figures(t.Context(), model))
	forecast := figures[len(figures)-1].panels[0].Marks[1]
	for i, at := range forecast.X {
		if forecast.Label != "forecast" || at < 4.97 || math.Abs(forecast.Y[i]-math.Sin(3*at)) > 0.02 {
			t.Fatalf("the %s at %v is %v", forecast.Label, at, forecast.Y[i])
		}
	}

	_, err := Portrait(t.Context(), model, "x", "x")
	contains(t, fmt.Sprint(err), "two different", "x, x'")
	_, err = Effect(t.Context(), model, "u")
	contains(t, fmt.Sprint(err), `no argument "u"`)
}

func TestAwkwardModelsHaveViews(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	k := []odecal.Parameter{{Name: "k", Guess: 1}}
	for name, form := range map[string]odecal.Form{
		"undefined beside the data": {Variables: []string{"x", "gone"}, Parameters: k, Unobserved: []odecal.Unobserved{{Name: "gone", Start: 0.01, Within: 1e-4}},
			Func: func(rates, x, p []float64) { rates[0], rates[1] = -p[0]*x[0], math.Sqrt(x[1]) }},
		"a variable at rest": {Variables: []string{"x", "c"}, Parameters: k, Unobserved: []odecal.Unobserved{{Name: "c", Start: 1, Within: 1e-4}},
			Func: func(rates, x, p []float64) { rates[0], rates[1] = -p[0]*x[0], 0 }},
		"blows up after the data": {Variables: []string{"x", "y"}, Parameters: k, Unobserved: []odecal.Unobserved{{Name: "y", Start: 0.15, Within: 1e-4}},
			Func: func(rates, x, p []float64) { rates[0], rates[1] = -p[0]*x[0], x[1]*x[1] }},
	} {
		t.Run(name, func(t *testing.T) {
			model, err := odecal.Calibrate(t.Context(), cooling("x"), form, odecal.CalibrateOptions{Starts: 1})
			if err != nil {
				t.Fatal(err)
			}
			html, _ := shown(t, model)
			contains(t, html, "phase portrait", "The effect of x", "the forecast")
			if _, err := explore(t.Context(), model); err != nil {
				t.Error(err)
			}
		})
	}
}

// Kernels of order 6 reproduce a quartic at any bandwidth, and those of order 2 do not.
func TestOtherBandwidthsKeepTheKernels(t *testing.T) {
	times, values := floats.Span(make([]float64, 2000), -1, 1), make([]float64, 2000)
	for i, at := range times {
		values[i] = math.Pow(at, 4)
	}
	opts := odecal.SmoothOptions{Method: odecal.Paper, KernelOrder: 6, Bandwidths: map[string][]float64{"x": {0.25}}}
	curves := Must(odecal.Smooth(t.Context(), Must(series.FromSlices([]string{"x"}, times, values)), opts))
	frames := Must(byBandwidth(curves).group(t.Context(), 0)).Frames
	for _, frame := range frames {
		marks := frame.Panels[0].Marks
		line := marks[slices.IndexFunc(marks, func(m chart.Mark) bool { return m.Kind == chart.Line })]
		for i, at := range line.X {
			if math.Abs(line.Y[i]-math.Pow(at, 4)) > 0.003 {
				t.Fatalf("at bandwidths %s, x(%v) = %v", frame.Setting, at, line.Y[i])
			}
		}
	}
	if len(frames) < 5 {
		t.Errorf("%d frames", len(frames))
	}
}
