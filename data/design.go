package data

import (
	"fmt"
	"math"
	"slices"
)

const designSource = "Li, Wang, Liu, Yang and Shang (2024)"

// Design1 returns the first simulation of Li et al. (2024), eight equations of order 2 on [0, 1]:
//
//	x1'' = 2 x1/x3 + 4 x4' - x3 x4    x5'' = x5
//	x2'' = -x4'                       x6'' = -x5² x6 + x6'
//	x3'' = 2                          x7'' = x7' x2' - x2 x7
//	x4'' = x2'                        x8'' = -(x8')²
//
// The paper gives no start, so this one is odecal's. Random starts add N(0, 0.1²) to it.
func Design1() *System {
	start := []float64{
		-1, 0, 1, -1, 1, math.Sin(1), 1, 0,
		-2, 1, 2, 0, 1, math.Cos(1), 1, 1,
	}
	return &System{
		Name: "Design 1", Source: designSource, Names: numberedVariables(8), Order: 2,
		F: func(dst []float64, _ float64, state []float64) {
			x, v := state[:8], state[8:]
			dst[0] = 2*x[0]/x[2] + 4*v[3] - x[2]*x[3]
			dst[1] = -v[3]
			dst[2] = 2
			dst[3] = v[1]
			dst[4] = x[4]
			dst[5] = -x[4]*x[4]*x[5] + v[5]
			dst[6] = v[6]*v[1] - x[1]*x[6]
			dst[7] = -v[7] * v[7]
		},
		Drivers: [][]int{{0, 2, 3}, {3}, {}, {1}, {4}, {4, 5}, {1, 6}, {7}},
		Start:   start, RandomStart: normalStart(start, 0.1), Span: 1,
	}
}

// Design2 returns the second simulation of Li et al. (2024): x' = Ax + b on
// [0, 1], in d ≥ 5 variables. The seed draws five drivers that all equations
// share, and U(0, 1) values for their columns of A and for b.
//
// The start is b, as in the paper. The curves of that one run are nearly
// collinear, so it takes several runs to tell the drivers. Random starts are N(0, 5²).
func Design2(d int, seed uint64) (*System, error) {
	const width = 5
	if err := checkDimension("Design 2", d, width); err != nil {
		return nil, err
	}
	rng := randomStream(seed, "design 2", d)
	shared := slices.Sorted(slices.Values(rng.Perm(d)[:width]))
	a, b, drivers := make([][width]float64, d), make([]float64, d), make([][]int, d)
	for j := range d {
		for k := range width {
			a[j][k] = rng.Float64()
		}
		b[j], drivers[j] = rng.Float64(), slices.Clone(shared)
	}
	return &System{
		Name: "Design 2", Source: designSource, Names: numberedVariables(d), Order: 1,
		F: func(dst []float64, _ float64, x []float64) {
			for j := range a {
				sum := b[j]
				for k, driver := range shared {
					sum += a[j][k] * x[driver]
				}
				dst[j] = sum
			}
		},
		Drivers: drivers,
		Start:   slices.Clone(b), RandomStart: normalStart(make([]float64, d), 5), Span: 1,
	}, nil
}

func checkDimension(system string, d, least int) error {
	const most = 1_000_000
	if d < least || d > most {
		return fmt.Errorf("%s takes from %d to %d variables, not %d", system, least, most, d)
	}
	return nil
}
