// Package equilibrium finds where a vector field vanishes, and says what happens nearby.
package equilibrium

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A System writes its residuals at x to dst, and their derivatives to jacobian, row by row.
// Both x and the residuals are scaled to vary by about 1. It serves one goroutine.
type System struct {
	Equations int
	Eval      func(dst, jacobian, x []float64)
}

// A Root is a point where a system vanishes.
type Root struct {
	X []float64

	// Tangents are orthonormal directions along which it goes on vanishing. An isolated root has none.
	Tangents [][]float64
}

// Find returns the root that damped Gauss–Newton steps reach from a start, if they reach one.
func (s System) Find(start []float64) (Root, bool) {
	const singular, probe = 1e-7, 0.01
	x, svd := s.descend(start)
	if x == nil {
		return Root{}, false
	}
	var v mat.Dense
	svd.VTo(&v)
	root, values := Root{X: x}, svd.Values(nil)
	for k, value := range values {
		if value > singular*max(1, values[0]) {
			continue
		}
		// A double root is singular too, but a step away from it leads back.
		direction := mat.Col(nil, k, &v)
		y, _ := s.descend(floats.AddScaledTo(make([]float64, len(x)), x, probe, direction))
		if y != nil && floats.Distance(x, y, 2) > probe/10 {
			root.Tangents = append(root.Tangents, direction)
		}
	}
	return root, true
}

// descend returns a root and the factors of the Jacobian there, or nil. Its steps
// are the shortest that will do, so it lands near the start on a line of roots.
func (s System) descend(start []float64) ([]float64, *mat.SVD) {
	const iterations, halvings, settled, vanished = 100, 12, 1e-11, 1e-9
	x, next := slices.Clone(start), make([]float64, len(start))
	residuals, jacobian := make([]float64, s.Equations), make([]float64, s.Equations*len(x))
	s.Eval(residuals, jacobian, x)
	for range iterations {
		var svd mat.SVD
		size := floats.Norm(residuals, 2)
		if !(size+floats.Norm(jacobian, 1) < math.MaxFloat64) ||
			!svd.Factorize(mat.NewDense(s.Equations, len(x), jacobian), mat.SVDThin) {
			break
		}
		step := mat.NewVecDense(len(x), nil)
		if rank := svd.Rank(1e-9); rank > 0 {
			svd.SolveVecTo(step, mat.NewVecDense(s.Equations, residuals), rank)
		}
		length, improved := step.Norm(2), false
		for k := 0; k < halvings && length > settled && !improved; k++ {
			floats.AddScaledTo(next, x, -math.Ldexp(min(1, 1/length), -k), step.RawVector().Data)
			s.Eval(residuals, jacobian, next)
			improved = floats.Norm(residuals, 2) < size
		}
		if !improved {
			if size < vanished && length < 1e-6 {
				return x, &svd
			}
			break
		}
		x, next = next, x
	}
	return nil, nil
}

// Group returns the indices of the roots in sets: the copies of one isolated
// root, or the points of one line or surface.
func (s System) Group(roots []Root) [][]int {
	var groups [][]int
	taken := make([]bool, len(roots))
	for first := range roots {
		if taken[first] {
			continue
		}
		group := []int{first}
		for k := 0; k < len(group); k++ {
			for i := first + 1; i < len(roots); i++ {
				if !taken[i] && s.joined(roots[group[k]], roots[i]) {
					taken[i], group = true, append(group, i)
				}
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// joined reports whether two roots are the same, or the chord between them runs along roots.
func (s System) joined(a, b Root) bool {
	const same, bend = 1e-5, 0.3
	chord := floats.SubTo(make([]float64, len(a.X)), b.X, a.X)
	length := floats.Norm(chord, 2)
	if length < same || len(a.Tangents) == 0 || len(a.Tangents) != len(b.Tangents) {
		return length < same
	}
	across := max(a.across(chord), b.across(chord))
	if across > bend*length {
		return false
	}
	// The middle of a chord lies a quarter of that from an arc, but half of it from two parallel lines.
	middle := floats.AddScaledTo(make([]float64, len(chord)), a.X, 0.5, chord)
	x, _ := s.descend(middle)
	return x != nil && floats.Distance(x, middle, 2) < 0.4*across+same
}

// across returns the length of the part of v that is not along the tangents.
func (r Root) across(v []float64) float64 {
	v = slices.Clone(v)
	for _, t := range r.Tangents {
		floats.AddScaled(v, -floats.Dot(v, t), t)
	}
	return floats.Norm(v, 2)
}
