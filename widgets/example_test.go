package widgets_test

import (
	"context"
	"fmt"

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
