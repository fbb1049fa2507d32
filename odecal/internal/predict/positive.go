package predict

import (
	"slices"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/model"
)

// IsAmount reports whether measurements with a range look like an amount's:
// they come near zero, and never fall below it.
func IsAmount(limits [2]float64) bool {
	const near = 0.05 // of the largest
	return 0 <= limits[0] && limits[0] < near*limits[1]
}

// Drained returns the variables that look like amounts, and that f would take below zero at some
// fitted state.
func (m *Model) Drained() []int {
	const mostStates = 50
	l, sys := m.Layout, m.System(0)
	f, rates := sys.Rate(m.Members[0].Model.Params()), make([]float64, l.Variables)
	known := slices.Concat(m.Starts, m.Path, m.SmoothedEnds)
	var drained []int
	for j := 0; j < l.Variables && l.Order == 1; j++ {
		floored := slices.ContainsFunc(m.Members[0].Model.Floors, func(f model.Floor) bool { return f.Variable == j })
		if floored || !IsAmount(observed.Range(m.Obs.Variable(j))) {
			continue
		}
		for k := 0; k < len(known); k += 1 + len(known)/mostStates {
			z := append(slices.Clone(known[k].State), make([]float64, l.Inputs)...)
			m.Schedule(known[k].Run).At(z[l.States():], known[k].Time)
			z[j] = 0
			if Try(func() { f(rates, nil, nil, z) }) == nil && rates[j] < 0 {
				drained = append(drained, j)
				break
			}
		}
	}
	return drained
}
