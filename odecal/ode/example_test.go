package ode_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/odecal/odecal/odecal/ode"
)

// The solution of x' = x² from 1 is 1/(1-t), which ends at t = 1.
func ExampleSolve() {
	square := func(dst []float64, _ float64, x []float64) { dst[0] = x[0] * x[0] }
	sol, err := ode.Solve(context.Background(), square, []float64{1}, []float64{0, 0.5, 0.9, 2}, ode.Options{})
	fmt.Printf("%.4f\n", sol.States)
	if end, ok := errors.AsType[*ode.Error](err); ok {
		fmt.Printf("%v at %.4f\n", end.Err, end.Time)
	}
	// Output:
	// [[1.0000] [2.0000] [10.0000]]
	// the solution blows up or becomes undefined at 1.0000
}
