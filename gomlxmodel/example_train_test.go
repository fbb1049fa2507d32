package gomlxmodel_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/gomlxmodel"
)

func ExampleBackend() {
	name, _, err := gomlxmodel.Backend(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("XLA or pure Go:", strings.HasPrefix(name, "xla") || strings.HasPrefix(name, "go"))
	// Output: XLA or pure Go: true
}

func ExampleTrain() {
	const rows = 40
	x, y := mat.NewDense(rows, 1, nil), mat.NewDense(rows, 1, nil)
	for i := range rows {
		v := float64(i) / 10
		x.Set(i, 0, v)
		y.Set(i, 0, 3*v+1)
	}
	cfg := gomlxmodel.Config{Hidden: []int{4}, Activation: gomlxmodel.Tanh, Skip: true, Dropout: gomlxmodel.None, MaxSteps: 500}
	result, err := gomlxmodel.Train(context.Background(), x, []gomlxmodel.Task{{Y: y}}, cfg)
	if err != nil {
		log.Fatal(err)
	}
	value, slope := make([]float64, 1), make([]float64, 1)
	result.Fits[0].Network.Jacobians(value, slope, nil, []float64{2})
	fmt.Printf("value %.0f, slope %.0f\n", value[0], slope[0])
	// Output: value 7, slope 3
}

func ExampleLassoNet() {
	const rows, columns = 100, 5
	rng := rand.New(rand.NewPCG(1, 2))
	x, y, blocks := mat.NewDense(rows, columns, nil), make([]float64, rows), make([]int, rows)
	x.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, x)
	for i := range rows {
		y[i] = 2*x.At(i, 1) - x.At(i, 3) + 0.1*rng.NormFloat64()
		blocks[i] = i / 5
	}
	cfg := gomlxmodel.LassoConfig{Hidden: []int{4}, M: []float64{1}, SkipRefit: true}
	result, err := gomlxmodel.LassoNet(context.Background(), x, []gomlxmodel.LassoTask{{Y: y}}, blocks, cfg)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Fits[0].Inputs)
	// Output: [1 3]
}
