package drivers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// units is the number of hidden units on each argument.
const units = 9

// A term is a product of up to three standardised arguments. Its first factor may
// pass through a tanh unit, as in a network's hidden layer, which follows
// thresholds and saturation that powers cannot. Or it is the sine of the
// difference of two variables, which couples phases that grow without bound.
type term struct {
	degree int
	args   [3]int // ascending, in a plain product
	unit   int    // from 1, or 0 for none
	sine   bool
}

func product(args ...int) term {
	t := term{degree: len(args)}
	slices.Sort(t.args[:copy(t.args[:], args)])
	return t
}

// complexity counts the term's choices beyond those of a linear term.
func (t term) complexity() float64 {
	c := float64(max(t.degree-1, 0))
	if t.sine || t.unit > 0 {
		c++
	}
	return c
}

// A unit is tanh((z-centre)/width), with its values at the nodes.
type unit struct {
	width  float64
	values []float64
}

// hidden returns the units of an argument. Their centres are spread halfway
// between evenly by value and evenly by count.
func hidden(z []float64) []unit {
	sorted, out, last := slices.Sorted(slices.Values(z)), make([]unit, units), len(z)-1
	knot := func(k int) float64 {
		return (sorted[k*last/(units+1)] + sorted[0] + float64(k)*(sorted[last]-sorted[0])/(units+1)) / 2
	}
	for u := range out {
		centre := knot(u + 1)
		out[u] = unit{0.6*(knot(u+2)-knot(u)) + 1e-300, make([]float64, len(z))}
		for i, x := range z {
			out[u].values[i] = math.Tanh((x - centre) / out[u].width)
		}
	}
	return out
}

// values returns a term at each node.
func (v *view) values(t term) []float64 { return v.differentiate(t, -1) }

// differentiate returns a term at each node, differentiated in its k-th factor by
// that factor's standardised argument, or as it is if k is -1.
func (v *view) differentiate(t term, k int) []float64 {
	out := slices.Repeat([]float64{1}, v.grid.Len())
	if t.sine {
		x, y := v.phases()[t.args[0]], v.phases()[t.args[1]]
		for i := range out {
			if out[i] = x.sin[i]*y.cos[i] - x.cos[i]*y.sin[i]; k >= 0 {
				out[i] = float64(1-2*k) * v.spread[t.args[k]] * (x.cos[i]*y.cos[i] + x.sin[i]*y.sin[i])
			}
		}
		return out
	}
	for f, a := range t.args[:t.degree] {
		switch {
		case f == 0 && t.unit > 0 && k == 0:
			u := v.units[a]()[t.unit-1]
			for i, h := range u.values {
				out[i] *= (1 - h*h) / u.width
			}
		case f == 0 && t.unit > 0:
			floats.Mul(out, v.units[a]()[t.unit-1].values)
		case f != k:
			floats.Mul(out, v.z[a])
		}
	}
	return out
}

// sources returns the series that a term draws on.
func (v *view) sources(t term) []int {
	var sources []int
	for _, a := range t.args[:t.degree] {
		if s, _ := v.layout.Source(a); !slices.Contains(sources, s) {
			sources = append(sources, s)
		}
	}
	return sources
}
