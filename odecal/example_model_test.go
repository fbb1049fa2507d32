package odecal_test

import (
	"context"
	"fmt"
	"math"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// culture returns measurements of logistic growth at the rate 0.8, up to a capacity of 10.
func culture() *series.Observations { return sampled(logisticAt, span(0, 8, 80), 0.05, 1) }

func cultureModel() *odecal.Model {
	return must(odecal.Fit(context.Background(), culture(), odecal.FitOptions{Method: odecal.Equations}))
}

func ExampleCalibrate() {
	logistic := odecal.Form{
		Variables: []string{"x"},
		Parameters: []odecal.Parameter{
			{Name: "rate", Guess: 5},
			{Name: "capacity", Guess: 1, Min: 0.1, Max: math.Inf(1)},
		},
		Func: func(rates, x, p []float64) { rates[0] = p[0] * x[0] * (1 - x[0]/p[1]) },
	}
	model := must(odecal.Calibrate(context.Background(), culture(), logistic, odecal.CalibrateOptions{}))
	for _, p := range model.Parameters() {
		fmt.Printf("%s %.1f\n", p.Name, p.Value)
	}
	// Output:
	// rate 0.8
	// capacity 10.0
}

func ExampleModel_Forecast() {
	forecast := must(cultureModel().Forecast(context.Background(), odecal.ForecastOptions{Horizon: 10}))
	last := forecast.Len() - 1
	fmt.Printf("%v at time %v: x = %.1f\n", forecast.Names, forecast.Times[last], forecast.Column("x")[last])
	// Output: [x x_low x_high] at time 18: x = 10.0
}

func ExampleModel_SimulateFrom() {
	path := must(cultureModel().SimulateFrom(context.Background(), map[string]float64{"x": 5}, 0, 2, odecal.SimulateOptions{}))
	fmt.Printf("%.1f\n", path.Column("x")[path.Len()-1])
	// Output: 8.3
}

func ExampleModel_Equilibria() {
	for _, e := range must(cultureModel().Equilibria(context.Background(), nil)) {
		fmt.Printf("%s at %.1f\n", e.Stability, e.State)
	}
	// Output:
	// unstable at [0.0]
	// stable at [10.0]
}

func ExampleBacktest() {
	opts := odecal.BacktestOptions{Fit: odecal.FitOptions{Method: odecal.Equations}, Cutoffs: []float64{6}}
	for _, s := range must(odecal.Backtest(context.Background(), culture(), opts)).Scores() {
		fmt.Println(s.Variable, s.Measurements, "beats the naive forecasts:", s.Model < min(s.LastValue, s.Line))
	}
	// Output: x 20 beats the naive forecasts: true
}
