package smooth

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// cells are a stretch of one run with no long gap, in which each measurement
// holds from one midpoint to the next.
type cells struct {
	Origin float64   // the first time, from which Times and Edges count
	Times  []float64 // distinct
	Edges  []float64 // one more than there are times
	Values []float64
	Spread []float64 // running sum of width²/weight, for the variance
}

func newCells(tr track) cells {
	n := len(tr.t)
	c := cells{tr.t[0], make([]float64, n), make([]float64, n+1), tr.y, make([]float64, n+1)}
	for i := 1; i < n; i++ {
		c.Times[i] = tr.t[i] - c.Origin
		c.Edges[i] = (c.Times[i-1] + c.Times[i]) / 2
	}
	c.Edges[0], c.Edges[n] = -c.Edges[1], 2*c.Times[n-1]-c.Edges[n-1]
	for i, w := range tr.w {
		width := c.Edges[i+1] - c.Edges[i]
		c.Spread[i+1] = c.Spread[i] + width*width/w
	}
	return c
}

// A kernelEstimate is the Gasser–Müller or Priestley–Chao estimate of one derivative.
type kernelEstimate struct {
	Method                        Method
	Derivative, Order, Smoothness int
	Bandwidth                     float64
	Runs                          [][]cells
}

// on returns the estimate with bandwidth h on tracks without ties. A long gap
// counts as a boundary, and a stretch too short for the kernel is left out.
func (e kernelEstimate) on(tracks []track, h, spacing float64) *kernelEstimate {
	e.Bandwidth, e.Runs = h, make([][]cells, len(tracks))
	for r, tr := range tracks {
		for _, part := range tr.split(max(h, gapSpacings*spacing)) {
			if len(part.t) > e.Order {
				e.Runs[r] = append(e.Runs[r], newCells(part))
			}
		}
	}
	return &e
}

// evaluate sets out to the estimates or their variances at the times that lie
// in some cell, and leaves the rest alone.
func (e *kernelEstimate) evaluate(out []float64, run int, times []float64, variance bool, noise float64) {
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}
	if !slices.IsSorted(times) {
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	}
	k := newKernel(e.Derivative, e.Order, e.Smoothness)
	for _, c := range e.Runs[run] {
		estimate := e.estimator(k, c)
		if variance {
			estimate = e.variance(k, c, noise)
		}
		first := sort.Search(len(order), func(i int) bool { return times[order[i]]-c.Origin >= c.Edges[0] })
		for _, i := range order[first:] {
			t := times[i] - c.Origin
			if t > c.Edges[len(c.Times)] {
				break
			}
			out[i] = estimate(t)
		}
	}
}

// support returns the window about t, cut short at the ends of the cells.
func (e *kernelEstimate) support(c cells, t float64) (centre, radius float64) {
	if e.Method == PriestleyChao {
		return t, e.Bandwidth
	}
	from, to := max(t-e.Bandwidth, c.Edges[0]), min(t+e.Bandwidth, c.Edges[len(c.Times)])
	return (from + to) / 2, (to - from) / 2
}

// estimator returns the estimate as a function, to be called with ascending times.
func (e *kernelEstimate) estimator(k *kernel, c cells) func(t float64) float64 {
	var p polynomial
	n := len(c.Times)
	if e.Method == PriestleyChao {
		w := window{at: c.Times, mass: make([]float64, n)}
		for i, y := range c.Values {
			w.mass[i] = y * (c.Times[max(i, 1)] - c.Times[max(i, 1)-1])
		}
		return func(t float64) float64 {
			p = k.combine(p, k.terms, 0)
			return w.sum(p, t, e.Bandwidth) / e.Bandwidth
		}
	}
	// Summing by parts leaves the kernel's integral at each edge, times the step there.
	w := window{at: c.Edges[1:n], mass: make([]float64, n-1)}
	for i := range w.mass {
		w.mass[i] = c.Values[i] - c.Values[i+1]
	}
	return func(t float64) float64 {
		centre, radius := e.support(c, t)
		p = k.combine(p, k.integrals, (t-centre)/radius)
		sum := w.sum(p, centre, radius)
		if e.Derivative == 0 {
			return sum + c.Values[w.hi]
		}
		for range e.Derivative {
			sum /= radius
		}
		return sum
	}
}

// variance returns the estimate's variance as a function. It is exact up to
// mostGroups cells in a window, and past that takes the kernel as level over a few neighbours.
func (e *kernelEstimate) variance(k *kernel, c cells, noise float64) func(t float64) float64 {
	const mostGroups = 96
	var p polynomial
	return func(t float64) float64 {
		centre, radius := e.support(c, t)
		p = k.combine(p, k.integrals, (t-centre)/radius)
		integral := func(i int) float64 { return p.at(max(-1, min(1, (c.Edges[i]-centre)/radius))) }
		lo := max(0, sort.SearchFloat64s(c.Edges, centre-radius)-1)
		hi := min(len(c.Times), sort.SearchFloat64s(c.Edges, centre+radius))
		sum, stride, left := 0.0, 1+(hi-lo)/mostGroups, integral(lo)
		for i := lo; i < hi; i += stride {
			j := min(i+stride, hi)
			right := integral(j)
			height := (right - left) / (c.Edges[j] - c.Edges[i])
			sum, left = sum+height*height*(c.Spread[j]-c.Spread[i]), right
		}
		return noise * sum * math.Pow(radius, -2*float64(e.Derivative))
	}
}
