package data_test

import (
	"context"
	"fmt"
	"log"

	"github.com/odecal/odecal/data"
)

func ExampleSystem_Observe() {
	obs, err := data.LotkaVolterra().Observe(context.Background(), data.Sampling{Points: 40, Runs: 3, RelativeNoise: 0.05})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(obs)
	// Output: 240 measurements of prey, predator in 3 runs, from 0.5 to 20
}

// In Design 1, x3 is (1 + t)².
func ExampleSystem_Truth() {
	truth, err := data.Design1().Truth(context.Background(), nil, []float64{0, 0.5, 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range []string{"x3", "x3'", "x3''"} {
		fmt.Printf("%-4s %.2f\n", name, truth.Column(name))
	}
	// Output:
	// x3   [1.00 2.25 4.00]
	// x3'  [2.00 3.00 4.00]
	// x3'' [2.00 2.00 2.00]
}
