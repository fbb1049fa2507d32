package gomlxmodel

import "math"

const (
	knotsInUnit = 16
	lastKnot    = 20 // past which tanh rounds to 1
)

// tanhAtKnots holds tanh at evenly spaced points, from -lastKnot to lastKnot.
var tanhAtKnots = func() (table [2*lastKnot*knotsInUnit + 1]float64) {
	for k := range table {
		table[k] = math.Tanh(float64(k)/knotsInUnit - lastKnot)
	}
	return table
}()

// applyTanh is several times as fast as [math.Tanh], and within 1e-15 of it. It adds
// the angle from the nearest knot, whose series is short, and so has no branch that is hard to predict.
func applyTanh(units []float64) {
	for i, x := range units {
		if !(math.Abs(x) < lastKnot) {
			units[i] = math.Tanh(x)
			continue
		}
		k := int(x*knotsInUnit + (lastKnot*knotsInUnit + 0.5))
		r := x - float64(k-lastKnot*knotsInUnit)/knotsInUnit
		s := r * r
		t := r + r*s*(-1.0/3+s*(2.0/15+s*(-17.0/315)))
		units[i] = (tanhAtKnots[k] + t) / (1 + tanhAtKnots[k]*t)
	}
}
