package widgets_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets"
)

func ExampleShow() {
	obs := widgets.Must(series.FromSlices([]string{"hare", "lynx"},
		[]float64{1900, 1901, 1902}, []float64{30, 47.2, 70.2}, []float64{4, 6.1, 9.8}))
	widgets.Show(obs)
	// Output:
	// 6 measurements of 2 variables in 1 run.
	// variable  measurements  from  to    lowest  highest
	// hare      3             1900  1902  30      70.2
	// lynx      3             1900  1902  4       9.8
	// Figure: The measurements of each variable. Panels: hare; lynx.
}

func ExampleOverlay() {
	times := []float64{0, 1, 2}
	measured := widgets.Must(series.FromSlices([]string{"x"}, times, []float64{1.1, 1.9, 4.2}))
	doubling := &series.Table{Names: []string{"x"}, Times: times, Columns: [][]float64{{1, 2, 4}}}
	widgets.Show(widgets.Must(widgets.Overlay(widgets.OverlayOptions{Caption: "Growth against doubling."},
		widgets.Points("measured", measured), widgets.Line("doubling", doubling))))
	// Output: Figure: Growth against doubling. Panels: x.
}

func ExampleFigures() {
	obs := widgets.Must(series.FromSlices([]string{"x", "y"}, []float64{0, 1}, []float64{1, 2}, []float64{3, 5}))
	figure := widgets.Must(widgets.Figures(context.Background(), obs))[0]
	for _, p := range figure.Plots() {
		fmt.Println(p.Title.Text)
	}
	// Output:
	// x
	// y
}

// spring returns a model of a mass on a spring, calibrated on cos t.
func spring() *odecal.Model {
	times, x := make([]float64, 60), make([]float64, 60)
	for i := range times {
		times[i] = float64(i) / 6
		x[i] = math.Cos(times[i]) + 0.01*math.Sin(float64(i*i))
	}
	return widgets.Must(odecal.Calibrate(context.Background(), widgets.Must(series.FromSlices([]string{"x"}, times, x)), odecal.Form{
		Variables: []string{"x"}, Order: 2, Parameters: []odecal.Parameter{{Name: "k", Guess: 2}},
		Func: func(rates, state, k []float64) { rates[0] = -k[0] * state[0] },
	}, odecal.CalibrateOptions{Starts: 1}))
}

func ExamplePortrait() {
	figure := widgets.Must(widgets.Portrait(context.Background(), spring(), "x", "x'"))
	p := figure.Plots()[0]
	fmt.Printf("%s across, to %.0f; %s up, to %.0f\n", p.X.Label.Text, p.X.Max, p.Y.Label.Text, p.Y.Max)
	// Output: x across, to 1; x' up, to 1
}

func ExampleEffect() {
	figure := widgets.Must(widgets.Effect(context.Background(), spring(), "x"))
	fmt.Println(figure.Caption())
	fmt.Println(figure.Plots()[0].Title.Text)
	// Output:
	// The effect of x on each rate, in the model.
	// x''
}

func ExampleExplore() {
	widgets.Explore(spring()) // in a notebook, with sliders for the start
	// Output: Figure: The solution when one entry of the start is changed, within the range that it visited; the others keep their estimates.
}

func ExampleLive() {
	obs := widgets.Must(series.FromSlices([]string{"x"}, []float64{1, 2, 3, 4}, []float64{5, 7, 6, 9}))
	widgets.Live(widgets.Slider{Label: "last day", Values: []float64{2, 3, 4}, Start: 1},
		func(_ context.Context, day float64) (*series.Table, error) { return obs.Between(1, day).Table(), nil })
	// Output:
	// last day = 3
	// run  time  x
	// 1    1     5
	// 1    2     7
	// 1    3     6
}

func ExampleTargets() {
	ctx := context.Background()
	obs := widgets.Must(data.LotkaVolterra().Observe(ctx, data.Sampling{Noise: 0.02}))
	selection := widgets.Must(odecal.Select(ctx, obs, odecal.SelectOptions{Method: odecal.GRADE, Resamples: -1}))
	for _, figure := range widgets.Must(widgets.Figures(ctx, widgets.Targets(selection, "prey"))) {
		start, _, _ := strings.Cut(strings.ReplaceAll(figure.Caption(), ":", "."), ".")
		fmt.Println(start)
	}
	// Output:
	// The sources by score
	// The path for prey
}

func ExampleContext() {
	ctx := widgets.Context() // in a notebook, shows progress and ends on an interrupt
	obs := widgets.Must(data.Pendulum().Observe(ctx, data.Sampling{Points: 50}))
	fmt.Println(obs.Len(), ctx.Err())
	// Output: 50 <nil>
}

func ExampleMust() {
	// With an error, Must would print it and end the cell.
	fmt.Println(widgets.Must(strconv.Atoi("42")))
	// Output: 42
}

func ExamplePoints() {
	obs := widgets.Must(series.FromSlices([]string{"x", "y"}, []float64{0, 1}, []float64{1, 2}, []float64{3, 5}))
	widgets.Show(widgets.Must(widgets.Overlay(widgets.OverlayOptions{Names: []string{"y"}, Caption: "One of two."}, widgets.Points("measured", obs))))
	// Output: Figure: One of two. Panels: y.
}

func ExampleLine() {
	forecast := &series.Table{Names: []string{"x", "x_low", "x_high"}, Times: []float64{0, 1}, Columns: [][]float64{{1, 2}, {1, 1.5}, {1, 2.5}}}
	widgets.Show(widgets.Must(widgets.Overlay(widgets.OverlayOptions{Caption: "With its band."}, widgets.Line("forecast", forecast))))
	// Output: Figure: With its band. Panels: x.
}

func ExampleDashes() {
	truth := &series.Table{Names: []string{"x"}, Times: []float64{0, 1}, Columns: [][]float64{{1, 2}}}
	opts := widgets.OverlayOptions{Titles: map[string]string{"x": "Height"}, Caption: "A reference."}
	widgets.Show(widgets.Must(widgets.Overlay(opts, widgets.Dashes("truth", truth))))
	// Output: Figure: A reference. Panels: Height.
}

func ExampleFigure_Encode() {
	obs := widgets.Must(series.FromSlices([]string{"hare"}, []float64{0, 1}, []float64{30, 47}))
	var svg strings.Builder
	err := widgets.Must(widgets.Figures(context.Background(), obs))[0].Encode(&svg, "svg")
	fmt.Println(strings.Contains(svg.String(), ">hare</text>"), err)
	// Output: true <nil>
}

func ExampleFigure_Save() {
	dir := widgets.Must(os.MkdirTemp("", "figures"))
	defer func() { _ = os.RemoveAll(dir) }()

	obs := widgets.Must(series.FromSlices([]string{"hare"}, []float64{0, 1}, []float64{30, 47}))
	path := filepath.Join(dir, "hare.pdf")
	err := widgets.Must(widgets.Figures(context.Background(), obs))[0].Save(path)
	fmt.Printf("%.4s %v\n", widgets.Must(os.ReadFile(path)), err)
	// Output: %PDF <nil>
}

func ExampleFigure_Caption() {
	obs := widgets.Must(widgets.Must(data.Lorenz96(40)).Observe(context.Background(), data.Sampling{Points: 20}))
	fmt.Println(widgets.Must(widgets.Figures(context.Background(), obs))[0].Caption())
	// Output: The measurements of each variable. Showing the first 12 of 40 variables.
}

func ExampleFigure_Plots() {
	obs := widgets.Must(series.FromSlices([]string{"hare"}, []float64{0, 1}, []float64{30, 47}))
	p := widgets.Must(widgets.Figures(context.Background(), obs))[0].Plots()[0]
	p.Title.Text, p.Y.Min = "Hares, from zero", 0
	widgets.Show(p)
	// Output: Figure: A plot. Panels: Hares, from zero.
}
