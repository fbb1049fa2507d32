package grade

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
)

// A Model is an additive f, in the units of the observations.
type Model struct {
	Outputs []Sum `json:"outputs"`
}

// A Sum is one output of a Model: a constant plus functions of one argument each.
type Sum struct {
	Constant float64 `json:"constant"`
	Terms    []Term  `json:"terms,omitempty"`
}

// A Term is a function of u = (z[Input]-Low)/(High-Low), which goes on straight
// outside [0, 1]. With one coefficient it is a multiple of u. Otherwise the
// coefficients are those of u, u², u³ and, for each knot, the cube of the
// distance from the knot towards the nearer end. With a constant, these span
// the cubic B-splines on the same knots.
type Term struct {
	Input        int       `json:"input"`
	Low          float64   `json:"low"`
	High         float64   `json:"high"`
	Knots        []float64 `json:"knots,omitempty"`
	Coefficients []float64 `json:"coefficients"`
}

const (
	degree        = 3
	interiorKnots = 2
)

// Eval sets dst to f(z). It is safe for concurrent use.
func (m *Model) Eval(dst, z []float64) {
	for j, sum := range m.Outputs {
		v := sum.Constant
		for i := range sum.Terms {
			t := &sum.Terms[i]
			for k, c := range t.Coefficients {
				v += c * t.basis(k, z[t.Input])
			}
		}
		dst[j] = v
	}
}

// Validate reports whether m can be evaluated with z and dst of these lengths.
func (m *Model) Validate(inputs, outputs int) error {
	if m == nil {
		return errors.New("the additive model is missing")
	}
	if len(m.Outputs) != outputs {
		return fmt.Errorf("the additive model has %d outputs, not %d", len(m.Outputs), outputs)
	}
	for j, sum := range m.Outputs {
		if !num.Finite(sum.Constant) {
			return fmt.Errorf("output %d of the additive model has a constant that is not finite", j+1)
		}
		for i, t := range sum.Terms {
			if err := t.validate(inputs); err != nil {
				return fmt.Errorf("term %d of output %d of the additive model %w", i+1, j+1, err)
			}
		}
	}
	return nil
}

func (t *Term) validate(inputs int) error {
	n := len(t.Coefficients)
	switch {
	case t.Input < 0 || t.Input >= inputs:
		return fmt.Errorf("reads argument %d, but there are %d", t.Input, inputs)
	case !num.Finite(t.High-t.Low) || t.High <= t.Low:
		return fmt.Errorf("has the range %g to %g", t.Low, t.High)
	case n != degree+len(t.Knots) && (n != 1 || len(t.Knots) > 0):
		return fmt.Errorf("has %d coefficients for %d knots", n, len(t.Knots))
	case slices.ContainsFunc(t.Knots, func(k float64) bool { return !num.Finite(k) || k <= 0 || k >= 1 }):
		return errors.New("has a knot outside its range")
	case !num.Finite(t.Coefficients...):
		return errors.New("has a coefficient that is not finite")
	}
	return nil
}

// basis returns the k-th basis function at x.
func (t *Term) basis(k int, x float64) float64 {
	u := (x - t.Low) / (t.High - t.Low)
	if k == 0 {
		return u
	}
	v := min(max(u, 0), 1)
	beyond := u - v
	switch {
	case k == 1:
		return v * (v + 2*beyond)
	case k == 2:
	case t.Knots[k-degree] < 0.5:
		v, beyond = max(t.Knots[k-degree]-v, 0), -beyond
	default:
		v = max(v-t.Knots[k-degree], 0)
	}
	return v * v * (v + 3*beyond)
}

// newTerm returns a zero function of an argument that takes these values, with
// knots at their quantiles. It reports false if they are constant.
func newTerm(input int, values []float64, linear bool) (Term, bool) {
	const rounding, sampled = 1e-12, 1000
	t := Term{Input: input, Low: slices.Min(values), High: slices.Max(values)}
	if t.High-t.Low <= rounding*max(math.Abs(t.Low), math.Abs(t.High)) {
		return t, false
	}
	if linear {
		t.Coefficients = make([]float64, 1)
		return t, true
	}
	sorted := thin(values, sampled)
	slices.Sort(sorted)
	last := 0.0
	for k := 1; k <= interiorKnots; k++ {
		const apart = 1e-6
		knot := t.basis(0, sorted[k*len(sorted)/(interiorKnots+1)])
		if knot > last+apart && knot < 1-apart {
			t.Knots, last = append(t.Knots, knot), knot
		}
	}
	t.Coefficients = make([]float64, degree+len(t.Knots))
	return t, true
}

// thin returns a copy of at most n evenly spread values, for n ≥ 2.
func thin(values []float64, n int) []float64 {
	if len(values) <= n {
		return slices.Clone(values)
	}
	out := make([]float64, n)
	for i := range out {
		out[i] = values[i*(len(values)-1)/(n-1)]
	}
	return out
}
