package series_test

import (
	"fmt"
	"log"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/odecal/series"
)

// measured returns one run of one variable.
func measured(name string, times, values []float64) *series.Observations {
	obs, err := series.FromSlices([]string{name}, times, values)
	if err != nil {
		log.Fatal(err)
	}
	return obs
}

func ExampleFromSlices() {
	hare, lynx := []float64{30, 47, 70}, []float64{4, math.NaN(), 10}
	obs, err := series.FromSlices([]string{"hare", "lynx"}, []float64{0, 1, 2}, hare, lynx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(obs.Len(), "measurements; lynx at", obs.Variable(1)[0].Times)
	// Output: 5 measurements; lynx at [0 2]
}

func ExampleFromMatrix() {
	obs, err := series.FromMatrix([]string{"x", "y"}, []float64{0, 1}, mat.NewDense(2, 2, []float64{1, 10, 2, 20}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(obs.Table().Column("y"))
	// Output: [10 20]
}

func ExampleJoin() {
	obs, err := series.Join(measured("x", []float64{0, 2}, []float64{1, 3}), measured("y", []float64{1}, []float64{7}))
	if err != nil {
		log.Fatal(err)
	}
	table := obs.Table()
	fmt.Println(table.Times, table.Names, table.Columns)
	// Output: [0 1 2] [x y] [[1 NaN 3] [NaN 7 NaN]]
}

func ExampleStack() {
	obs, err := series.Stack(measured("x", []float64{0, 1}, []float64{1, 2}), measured("x", []float64{0, 3}, []float64{5, 6}))
	if err != nil {
		log.Fatal(err)
	}
	for _, run := range obs.Runs {
		fmt.Println(run.Name, run.Times())
	}
	// Output:
	// 1 [0 1]
	// 2 [0 3]
}

func ExampleObservations_Between() {
	obs := measured("x", []float64{0, 1, 2, 3}, []float64{5, 6, 7, 8})
	fmt.Println(obs.Between(1, 2).Table().Column("x"))
	// Output: [6 7]
}

func ExampleObservations_Only() {
	obs, err := series.FromSlices([]string{"x", "y", "z"}, []float64{0}, []float64{1}, []float64{2}, []float64{3})
	if err != nil {
		log.Fatal(err)
	}
	if obs, err = obs.Only("z", "x"); err != nil {
		log.Fatal(err)
	}
	fmt.Println(obs.Names, obs.Table().Columns)
	// Output: [z x] [[3] [1]]
}

func ExampleTable_Observations() {
	table := &series.Table{Runs: []string{"a", "b", "a"}, Times: []float64{1, 0, 0}, Names: []string{"x"}, Columns: [][]float64{{2, 9, 1}}}
	obs, err := table.Observations()
	if err != nil {
		log.Fatal(err)
	}
	for _, run := range obs.Runs {
		fmt.Println(run.Name, run.Series[0].Values)
	}
	// Output:
	// a [1 2]
	// b [9]
}

func ExampleNewSeries() {
	s, err := series.NewSeries([]float64{2, 0, 1}, []float64{30, 10, math.NaN()})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Times, s.Values, s.Interpolate(1))
	// Output: [0 2] [10 30] 20
}

func ExampleDays() {
	day := series.Days(time.Date(1970, time.February, 1, 0, 0, 0, 0, time.UTC))
	fmt.Println(day, series.Clock{Dates: true}.Format(day+28))
	// Output: 31 1970-03-01
}

func ExampleDerivative() {
	fmt.Println(series.Derivative("angle", 2))
	// Output: angle''
}
