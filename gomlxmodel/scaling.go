package gomlxmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
)

// scaling standardises columns. A column of zero spread is constant: as an
// input it is ignored, and as an output it is reproduced exactly.
type scaling struct {
	Mean   []float64 `json:"mean"`
	Spread []float64 `json:"spread"`
}

// newScaling measures m's columns under row weights that sum to one.
func newScaling(m *mat.Dense, weights []float64) scaling {
	const rounding = 1e-13 // a relative spread below this is rounding error
	rows, cols := m.Dims()
	s := scaling{Mean: make([]float64, cols), Spread: make([]float64, cols)}
	heaviest := floats.MaxIdx(weights)
	column := make([]float64, rows)
	for j := range cols {
		mat.Col(column, j, m)
		origin := column[heaviest] // makes the mean of a constant exact
		floats.AddConst(-origin, column)
		mean := floats.Dot(weights, column)
		for i, w := range weights {
			column[i] = math.Sqrt(w) * (column[i] - mean)
		}
		s.Mean[j] = origin + mean
		if spread := floats.Norm(column, 2); spread > rounding*math.Abs(s.Mean[j]) {
			s.Spread[j] = spread
		}
	}
	return s
}

func (s scaling) valid(cols int) bool {
	return len(s.Mean) == cols && len(s.Spread) == cols &&
		num.Finite(s.Mean...) && num.Finite(s.Spread...) && slices.Min(s.Spread) >= 0
}

// only returns s with the columns that are not kept made constant. Nil keeps all.
func (s scaling) only(keep []bool) scaling {
	s.Spread = slices.Clone(s.Spread)
	for j, kept := range keep {
		if !kept {
			s.Spread[j] = 0
		}
	}
	return s
}

// standard returns the value v of column j, standardised.
func (s scaling) standard(j int, v float64) float64 {
	if s.Spread[j] == 0 {
		return 0
	}
	return (v - s.Mean[j]) / s.Spread[j]
}

// apply returns m standardised, row by row.
func (s scaling) apply(m *mat.Dense) []float64 {
	rows, cols := m.Dims()
	out := make([]float64, 0, rows*cols)
	for i := range rows {
		for j, v := range m.RawRowView(i) {
			out = append(out, s.standard(j, v))
		}
	}
	return out
}

// pick returns the scaling of the given columns.
func (s scaling) pick(columns []int) (picked scaling) {
	for _, j := range columns {
		picked.Mean, picked.Spread = append(picked.Mean, s.Mean[j]), append(picked.Spread, s.Spread[j])
	}
	return picked
}
