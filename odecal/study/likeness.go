package study

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/odecal/series"
)

// Likeness says how alike pairs of curves are, on average.
type Likeness struct {
	Pairs       int
	Correlation float64 // NaN if a curve is constant
	Distance    float64 // the root mean square of their difference
}

// MeasureLikeness compares the pairs of a table's columns that are chosen, each pair once.
func MeasureLikeness(curves *series.Table, chosen func(a, b string) bool) (Likeness, error) {
	if err := curves.Validate(); err != nil {
		return Likeness{}, err
	}
	var correlations, distances []float64
	for j, b := range curves.Names {
		for i, a := range curves.Names[:j] {
			if !chosen(a, b) {
				continue
			}
			x, y := curves.Columns[i], curves.Columns[j]
			if floats.HasNaN(x) || floats.HasNaN(y) {
				return Likeness{}, fmt.Errorf("%q or %q has a blank cell", a, b)
			}
			correlations = append(correlations, stat.Correlation(x, y, nil))
			distances = append(distances, floats.Distance(x, y, 2)/math.Sqrt(float64(len(x))))
		}
	}
	if len(distances) == 0 {
		return Likeness{}, errors.New("no pair of columns was chosen")
	}
	return Likeness{len(distances), stat.Mean(correlations, nil), stat.Mean(distances, nil)}, nil
}
