package smooth_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

func ExampleFit() {
	var sine series.Series
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		t := float64(i) / 50
		sine.Times = append(sine.Times, t)
		sine.Values = append(sine.Values, math.Sin(t)+0.02*rng.NormFloat64())
	}
	curve, err := smooth.Fit(context.Background(), []series.Series{sine}, smooth.Options{Order: 1})
	if err != nil {
		log.Fatal(err)
	}
	at := []float64{2, math.Pi}
	fmt.Printf("noise %.2f, slopes %.1f\n", curve.Noise(), curve.At(0, 1, at))
	fmt.Println("the curve is surer than a measurement:", curve.StdErr(0, 0, at)[0] < curve.Noise())
	// Output:
	// noise 0.02, slopes [-0.4 -1.0]
	// the curve is surer than a measurement: true
}
