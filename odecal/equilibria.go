package odecal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/equilibrium"
	"github.com/odecal/odecal/odecal/internal/field"
)

// Jacobian returns the derivatives of f at one state, with a row for each of
// [Model.Variables] and a column for each of [Model.Arguments], in whose order the state is given.
func (m *Model) Jacobian(state ...float64) (*mat.Dense, error) {
	jacobian := mat.NewDense(m.layout.Variables, m.layout.Len(), nil)
	if _, err := m.eval(jacobian.RawMatrix().Data, state); err != nil {
		return nil, err
	}
	return jacobian, nil
}

// An Equilibrium is a state at which the model rests, or a family of such states that behave alike.
type Equilibrium struct {
	Names []string  // of the variables
	State []float64 // of a family, the point found nearest to the end of the data

	// Eigenvalues are those of the linearised system, one for each variable and derivative
	// below the order, the largest real part first. A family or a conserved sum adds zeros.
	Eigenvalues []complex128

	// Stability is "stable", "unstable", or "marginal" where the eigenvalues cannot tell. Kind is "node",
	// "spiral", "saddle", "saddle-focus", "centre" or "degenerate point". Both describe the motion across a family.
	Stability, Kind string

	// Dimension is 0 for a point, 1 for a line of equilibria, and so on. Low and
	// High are the range of each variable over the points of it that were found.
	Dimension int
	Low, High []float64

	// Outside says that State lies well beyond the data, where the model is a guess.
	Outside bool
}

// Equilibria print one to a line.
type Equilibria []Equilibrium

// Equilibria returns the states at which the model rests, with each input held at its given value.
// It searches from many starts in the range of the data, as far again on each side, and
// towards zero, so it can miss some. A conserved sum keeps the total that it has in the first run.
func (m *Model) Equilibria(ctx context.Context, inputs map[string]float64) (Equilibria, error) {
	held, err := valuesOf(inputs, m.Inputs(), "inputs")
	if err != nil {
		return nil, err
	}
	s := newRestSearch(m, held)
	starts := s.starts()
	if err := try(func() { s.setRates(starts) }); err != nil {
		return nil, err
	}
	roots, err := parallel.Map(ctx, len(starts), func(i int) (root equilibrium.Root, err error) {
		err = try(func() { root, _ = s.system().Find(starts[i]) })
		return root, err
	})
	if err != nil {
		return nil, err
	}
	roots = slices.DeleteFunc(roots, func(r equilibrium.Root) bool { return r.X == nil || !s.admits(r.X) })
	var found Equilibria
	if err := try(func() {
		for _, group := range s.system().Group(roots) {
			found = append(found, s.describe(num.Pick(roots, group))...)
		}
	}); err != nil {
		return nil, err
	}
	slices.SortFunc(found, func(a, b Equilibrium) int { return slices.Compare(a.State, b.State) })
	return found, nil
}

// A restSearch looks for equilibria, with each variable in units of its range in the data.
type restSearch struct {
	*Model
	f             field.Field
	inputs        []float64
	widths, rates []float64 // the typical size of each variable and of its f
	last          []float64 // the end of the first run
}

func newRestSearch(m *Model, inputs []float64) *restSearch {
	s := &restSearch{Model: m, f: m.field(), inputs: inputs}
	s.f.Floors = nil // they would flatten the slope at zero
	for j, limits := range m.c.Region[:m.layout.Variables] {
		s.widths = append(s.widths, cmp.Or(max(limits[1]-limits[0], 1e-4*math.Abs(limits[0])), 1))
		s.last = append(s.last, limits[0]/s.widths[j])
	}
	for r := range m.c.Observations.Runs {
		if end, ok := m.end(r); ok {
			floats.DivTo(s.last, end.State[:len(s.last)], s.widths)
			break
		}
	}
	return s
}

// limits returns the range of a variable in the data, widened by a margin.
func (s *restSearch) limits(j int, margin float64) (lo, hi float64) {
	return s.c.Region[j][0]/s.widths[j] - margin, s.c.Region[j][1]/s.widths[j] + margin
}

// starts returns the origin, the end of the data, and random points, of which every other lies in the range of the data.
func (s *restSearch) starts() [][]float64 {
	d, rng := len(s.widths), rand.New(rand.NewPCG(0, 0))
	starts := [][]float64{make([]float64, d), s.last}
	for i := range min(max(2_000_000/(d*d*d), 8), 400) {
		x := make([]float64, d)
		for j := range x {
			lo, hi := s.limits(j, float64(i%2))
			x[j] = lo + (hi-lo)*rng.Float64()
		}
		starts = append(starts, x)
	}
	return starts
}

// admits reports whether x lies where the search goes, and keeps to the floors.
func (s *restSearch) admits(x []float64) bool {
	for j, v := range x {
		if lo, hi := s.limits(j, 1); v < min(lo, -1) || v > max(hi, 1) {
			return false
		}
	}
	return !slices.ContainsFunc(s.field().Floors, func(f field.Floor) bool { return x[f.Variable] < -1e-8 })
}

// argument returns that of f at rest at x.
func (s *restSearch) argument(x []float64) []float64 {
	z := make([]float64, s.layout.States(), s.layout.Len())
	floats.MulTo(z[:len(x)], x, s.widths)
	return append(z, s.inputs...)
}

// setRates takes the median size of each f over the points.
func (s *restSearch) setRates(points [][]float64) {
	eval, rates, sizes := s.f.Evaluator(s.layout), make([]float64, len(s.widths)), make([][]float64, len(s.widths))
	for _, x := range points {
		eval(rates, nil, nil, s.argument(x))
		for j, v := range rates {
			if v = math.Abs(v); 0 < v && v < math.MaxFloat64 {
				sizes[j] = append(sizes[j], v)
			}
		}
	}
	s.rates = slices.Clone(s.widths)
	for j, all := range sizes {
		if slices.Sort(all); len(all) > 0 {
			s.rates[j] = all[len(all)/2]
		}
	}
}

// system returns f at rest, and then the change in each conserved sum.
func (s *restSearch) system() equilibrium.System {
	d, eval, dz := len(s.widths), s.f.Evaluator(s.layout), make([]float64, len(s.widths)*s.layout.Len())
	return equilibrium.System{Equations: d + len(s.f.Conserved), Eval: func(dst, jacobian, x []float64) {
		eval(dst[:d], dz, nil, s.argument(x))
		for j, rate := range s.rates {
			dst[j] /= rate
			floats.Scale(1/rate, floats.MulTo(jacobian[j*d:][:d], dz[j*s.layout.Len():][:d], s.widths))
		}
		for k, group := range s.f.Conserved {
			row, width := jacobian[(d+k)*d:][:d], floats.Sum(num.Pick(s.widths, group))
			for _, j := range group {
				row[j] = s.widths[j] / width
			}
			dst[d+k] = floats.Dot(row, x) - floats.Dot(row, s.last)
		}
	}}
}

// describe returns an equilibrium for each stability that a group of roots has. Of a family that meets the data, only that part counts.
func (s *restSearch) describe(roots []equilibrium.Root) Equilibria {
	outside := func(r equilibrium.Root, margin float64) bool {
		for j, v := range r.X {
			if lo, hi := s.limits(j, margin); math.Abs(v) > 1e-8 && (v < lo || v > hi) || v < lo-strayMargin || v > hi+strayMargin {
				return true
			}
		}
		return false
	}
	if near := slices.DeleteFunc(slices.Clone(roots), func(r equilibrium.Root) bool { return outside(r, 1e-3) }); len(near) > 0 {
		roots = near
	}
	slices.SortStableFunc(roots, func(a, b equilibrium.Root) int {
		return cmp.Compare(floats.Distance(a.X, s.last, 2), floats.Distance(b.X, s.last, 2))
	})
	if len(roots[0].Tangents) == 0 {
		roots = roots[:1]
	}
	var parts Equilibria
	for _, root := range roots {
		e := s.at(root)
		if i := slices.IndexFunc(parts, func(p Equilibrium) bool { return p.Stability == e.Stability }); i >= 0 {
			for j, v := range e.State {
				parts[i].Low[j], parts[i].High[j] = min(parts[i].Low[j], v), max(parts[i].High[j], v)
			}
		} else {
			parts = append(parts, e)
		}
	}
	return parts
}

// at linearises the model at a root.
func (s *restSearch) at(root equilibrium.Root) Equilibrium {
	l, d, n := s.layout, s.layout.Variables, s.layout.States()
	e := Equilibrium{Names: s.Variables(), State: make([]float64, d), Dimension: len(root.Tangents)}
	dz, rate := make([]float64, d*l.Len()), math.Inf(1)
	s.f.Evaluator(l)(make([]float64, d), dz, nil, s.argument(root.X))
	linear := mat.NewDense(n, n, nil)
	for i := range n - d {
		linear.Set(i, i+d, 1)
	}
	for j, x := range root.X {
		if math.Abs(x) > 1e-9 {
			e.State[j] = x * s.widths[j]
		}
		linear.SetRow(n-d+j, dz[j*l.Len():][:n])
		rate, e.Outside = min(rate, math.Pow(s.rates[j]/s.widths[j], 1/float64(l.Order))), e.Outside || beyond(s.c.Region[j], e.State[j])
	}
	e.Low, e.High, e.Eigenvalues = slices.Clone(e.State), slices.Clone(e.State), equilibrium.Eigenvalues(linear, rate)
	e.Stability, e.Kind = equilibrium.Classify(e.Eigenvalues, e.Dimension+l.Order*len(s.f.Conserved))
	return e
}

// String describes the equilibrium in one line.
func (e Equilibrium) String() string {
	var places, values []string
	for j, name := range e.Names {
		if lo, hi := fmt.Sprintf("%.3g", e.Low[j]), fmt.Sprintf("%.3g", e.High[j]); lo != hi {
			places = append(places, fmt.Sprintf("%s from about %s to %s", name, lo, hi))
		} else {
			places = append(places, fmt.Sprintf("%s = %.4g", name, e.State[j]))
		}
	}
	for _, v := range e.Eigenvalues {
		switch {
		case imag(v) == 0:
			values = append(values, fmt.Sprintf("%.3g", real(v)))
		case imag(v) > 0:
			values = append(values, fmt.Sprintf("%.3g ± %.3gi", real(v), imag(v)))
		}
	}
	what, label := e.Kind+" at", "eigenvalues"
	if e.Dimension == 1 {
		what, label = "line of equilibria at", "eigenvalues at one point"
	} else if e.Dimension > 1 {
		what, label = fmt.Sprintf("%d-dimensional family of equilibria at", e.Dimension), "eigenvalues at one point"
	}
	text := fmt.Sprintf("%s %s %s; %s %s", e.Stability, what, some(places), label, some(values))
	if e.Outside {
		text += "; outside the data"
	}
	return text
}

func (all Equilibria) String() string {
	lines := make([]string, len(all))
	for i, e := range all {
		lines[i] = e.String()
	}
	return cmp.Or(strings.Join(lines, "\n"), "no equilibrium was found in or around the range of the data")
}
