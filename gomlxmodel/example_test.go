package gomlxmodel_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/gomlxmodel"
)

func ExampleTrainBlocks() {
	const rows = 100
	x, y, blocks := mat.NewDense(rows, 1, nil), mat.NewDense(rows, 1, nil), make([]int, rows)
	for i := range rows {
		v := float64(i) / 25
		x.Set(i, 0, v)
		y.Set(i, 0, v*v)
		blocks[i] = i / 4
	}
	cfg := gomlxmodel.Config{Hidden: []int{8}, Activation: gomlxmodel.Tanh, Dropout: gomlxmodel.None}
	result, err := gomlxmodel.TrainBlocks(context.Background(), x, []gomlxmodel.Task{{Y: y}}, blocks, cfg)
	if err != nil {
		log.Fatal(err)
	}
	square := make([]float64, 1)
	result.Fits[0].Network.Eval(square, []float64{3})
	fmt.Printf("%.0f\n", square[0])
	// Output: 9
}
