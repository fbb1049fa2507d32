package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/study"
)

// How many of the four edges between predators and prey does the default selector find?
func ExampleStudy() {
	s := study.Study{
		Name: "predators", Version: "1",
		Settings: study.Grid(map[string][]any{"noise": {0.01, 0.05}}),
		Methods:  []string{"auto"},
		Measure: func(ctx context.Context, t study.Trial) (study.Metrics, error) {
			system := data.LotkaVolterra()
			obs, err := system.Observe(ctx, data.Sampling{RelativeNoise: t.Setting.Float("noise"), Seed: t.Seed})
			if err != nil {
				return nil, err
			}
			found, err := odecal.Select(ctx, obs, odecal.SelectOptions{Method: odecal.Method(t.Method), Seed: t.Seed})
			if err != nil {
				return nil, err
			}
			r, err := study.MeasureSelection(found, system.DriverNames())
			return study.Metrics{"found": float64(r.Found), "missed": float64(r.Missed)}, err
		},
	}
	summary, err := s.Run(context.Background(), study.Options{Repetitions: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary)
	// Output:
	// predators: mean (sd) of 3 repetitions
	// noise  method  found  missed  count  failures
	// 0.01   auto    4 (0)  0 (0)   3      0
	// 0.05   auto    4 (0)  0 (0)   3      0
}

func ExampleDesign1() {
	s, err := study.Design1(study.Design1Options{N: []int{100}, Sigma: []float64{0.2}, Methods: []string{"zero", "held"}})
	if err != nil {
		log.Fatal(err)
	}
	summary, err := s.Run(context.Background(), study.Options{Repetitions: 2})
	if err != nil {
		log.Fatal(err)
	}
	for _, method := range s.Methods {
		row, _ := summary.Row(study.Setting{"n": 100}, method, "M1")
		fmt.Printf("%s: %.3g\n", method, row.Mean)
	}
	// Output:
	// zero: 1.54
	// held: 0.137
}
