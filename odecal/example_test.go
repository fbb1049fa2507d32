package odecal_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// sineCurves returns the smoothed sine, from measurements with a noise of 0.01.
func sineCurves() *odecal.Curves {
	return must(odecal.Smooth(context.Background(), sampled(math.Sin, span(0, 6, 200), 0.01, 1), odecal.SmoothOptions{}))
}

func ExampleSmooth() {
	obs := sampled(math.Sin, span(0, 6, 200), 0.01, 1)
	curves := must(odecal.Smooth(context.Background(), obs, odecal.SmoothOptions{Order: 2}))
	fmt.Printf("noise %.2f, derivatives up to order %d\n", curves.Variable("x").Noise(), curves.Order())
	// Output: noise 0.01, derivatives up to order 2
}

func ExampleCurves_At() {
	at := must(sineCurves().At(&series.Table{Times: []float64{1, 2}}))
	fmt.Printf("sin %.1f, cos %.1f\n", at.Column("x"), at.Column("x'"))
	// Output: sin [0.8 0.9], cos [0.5 -0.4]
}

func ExampleCurves_StdErr() {
	stdErr := must(sineCurves().StdErr(&series.Table{Times: []float64{0, 3}})).Column("x'")
	fmt.Println("the slope is less sure at the edge:", stdErr[0] > stdErr[1])
	// Output: the slope is less sure at the edge: true
}

func ExampleCurves_Grid() {
	fmt.Println(sineCurves().Grid(4).Times)
	// Output: [0 2 4 6]
}

func ExampleFit() {
	ctx := context.Background()
	obs := must(data.LotkaVolterra().Observe(ctx, data.Sampling{Noise: 0.01}))
	model := must(odecal.Fit(ctx, obs, odecal.FitOptions{Method: odecal.Equations}))
	// The truth is prey' = prey - 0.5 prey predator, and predator' = 0.25 prey predator - 0.75 predator.
	fmt.Printf("%v: %.1f\n", model.Variables(), must(model.Eval(5, 1)))
	// Output: [prey predator]: [2.5 0.5]
}

func ExampleModel_Equations() {
	decay := sampled(func(t float64) float64 { return 5 * math.Exp(-t/2) }, span(0, 8, 80), 0.01, 1)
	model := must(odecal.Fit(context.Background(), decay, odecal.FitOptions{Method: odecal.Equations}))
	for _, c := range model.Equations()[0].Constants {
		fmt.Printf("%.2f %s\n", c.Value, c.Term)
	}
	// Output: -0.50 x
}

func ExampleModel_Eval() {
	fmt.Printf("%.1f\n", must(cultureModel().Eval(5)))
	// Output: [2.0]
}

func ExampleModel_Jacobian() {
	fmt.Printf("%.1f\n", must(cultureModel().Jacobian(7.5)).At(0, 0))
	// Output: -0.4
}

func ExampleModel_Rates() {
	states := &series.Table{Names: []string{"x"}, Columns: [][]float64{{2.5, 5}}}
	fmt.Printf("%.1f\n", must(cultureModel().Rates(states)).Column("x'"))
	// Output: [1.5 2.0]
}

func ExampleModel_Simulate() {
	// The first row is the start, and the others give only times.
	query := &series.Table{Times: []float64{0, 2, 4}, Names: []string{"x"}, Columns: [][]float64{{5, math.NaN(), math.NaN()}}}
	path := must(cultureModel().Simulate(context.Background(), query, odecal.SimulateOptions{}))
	fmt.Printf("%.1f\n", path.Column("x"))
	// Output: [5.0 8.3 9.6]
}

func ExampleModel_Fitted() {
	fitted := must(cultureModel().Fitted(context.Background()))
	last := fitted.Len() - 1
	fmt.Println("within the noise of the truth:", math.Abs(fitted.Column("x")[last]-logisticAt(fitted.Times[last])) < 0.05)
	// Output: within the noise of the truth: true
}

func ExampleLoad() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "culture.odecal")
	if err := cultureModel().Save(path); err != nil {
		log.Fatal(err)
	}
	model := must(odecal.Load(path))
	fmt.Printf("%s: %.1f\n", model.Record().Method, must(model.Eval(5)))
	// Output: equations: [2.0]
}

// vanDerPol returns measurements of x' = y, y' = (1 - x²) y - x.
func vanDerPol() *series.Observations {
	return must(data.VanDerPol().Observe(context.Background(), data.Sampling{Runs: 2, Noise: 0.02}))
}

func vanDerPolSelection() *odecal.Selection {
	return must(odecal.Select(context.Background(), vanDerPol(), odecal.SelectOptions{Targets: []string{"x"}}))
}

func ExampleSelect() {
	selection := must(odecal.Select(context.Background(), vanDerPol(), odecal.SelectOptions{}))
	for _, e := range selection.Edges() {
		fmt.Printf("%s drives %s: %v\n", e.Source, e.Target, e.Selected)
	}
	// Output:
	// x drives x: false
	// y drives x: true
	// x drives y: true
	// y drives y: true
}

func ExampleSelection_Ranking() {
	best := vanDerPolSelection().Ranking("x")[0]
	fmt.Printf("%s, with the sign %+d\n", best.Source, best.Sign)
	// Output: y, with the sign +1
}

func ExampleSelection_Graph() {
	selection := vanDerPolSelection()
	for sources := selection.Graph().To(0); sources.Next(); {
		fmt.Println(selection.Sources()[sources.Node().ID()], "drives", selection.Sources()[0])
	}
	// Output: y drives x
}

func ExampleSelection_Model() {
	ctx := context.Background()
	selection := must(odecal.Select(ctx, vanDerPol(), odecal.SelectOptions{Method: odecal.GRADE, Targets: []string{"x"}, Resamples: -1}))
	model := must(selection.Model(ctx))
	fmt.Printf("%v from %v: %.1f\n", model.Variables(), model.Inputs(), must(model.Eval(0, 1)))
	// Output: [x] from [y]: [1.0]
}

func ExampleLoadSelection() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "drivers.odecal")
	if err := vanDerPolSelection().Save(path); err != nil {
		log.Fatal(err)
	}
	fmt.Println(must(odecal.LoadSelection(path)).Drivers())
	// Output: map[x:[y]]
}

func ExampleCurves_Options() {
	fmt.Println(sineCurves().Options().Method)
	// Output: auto
}
