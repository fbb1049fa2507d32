// Fetchxla opens the training backend, which downloads XLA's plugin if need be.
// It is a program of its own so that the process that runs Jupyter holds no GPU.
package main

import (
	"context"

	"github.com/odecal/odecal/gomlxmodel"
)

func main() {
	// Trouble is left for the first cell that trains, which shows it beside its result.
	_, _, _ = gomlxmodel.Backend(context.Background())
}
