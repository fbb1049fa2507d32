package equilibrium

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/predict"
)

// A Rest is an equilibrium of a fitted model, or a family of them. odecal.Equilibrium documents its fields.
type Rest struct {
	State           []float64
	Eigenvalues     []complex128
	Stability, Kind string
	Dimension       int
	Low, High       []float64
	Outside         bool
}

// Search returns the states at which a model rests under constant inputs, in and around the region of its data.
func Search(ctx context.Context, m *predict.Model, inputs []float64) ([]Rest, error) {
	s := newSearch(m, inputs)
	starts := s.starts()
	if err := predict.Try(func() { s.setRates(starts) }); err != nil {
		return nil, err
	}
	roots, err := parallel.Map(ctx, len(starts), func(i int) (root Root, err error) {
		err = predict.Try(func() { root, _ = s.system().Find(starts[i]) })
		return root, err
	})
	if err != nil {
		return nil, err
	}
	roots = slices.DeleteFunc(roots, func(r Root) bool { return r.X == nil || !s.admits(r.X) })
	var found []Rest
	if err := predict.Try(func() {
		for _, group := range s.system().Group(roots) {
			found = append(found, s.describe(num.Pick(roots, group))...)
		}
	}); err != nil {
		return nil, err
	}
	slices.SortFunc(found, func(a, b Rest) int { return slices.Compare(a.State, b.State) })
	return found, nil
}

// A search looks for equilibria, with each variable in units of its range in the data.
type search struct {
	*predict.Model
	rate          model.Family
	f             model.Model
	inputs        []float64
	widths, rates []float64 // the typical size of each variable and of its f
	last          []float64 // the end of the first run
}

func newSearch(m *predict.Model, inputs []float64) *search {
	s := &search{Model: m, f: m.Members[0].Model, inputs: inputs}
	s.f.Floors = nil // they would flatten the slope at zero
	s.rate = s.f.Compile(m.Layout).Rate
	for j, limits := range m.Region[:m.Layout.Variables] {
		s.widths = append(s.widths, cmp.Or(max(limits[1]-limits[0], 1e-4*math.Abs(limits[0])), 1))
		s.last = append(s.last, limits[0]/s.widths[j])
	}
	for r := range m.Obs.Runs {
		if end, ok := m.End(r); ok {
			floats.DivTo(s.last, end.State[:len(s.last)], s.widths)
			break
		}
	}
	return s
}

// limits returns the range of a variable in the data, widened by a margin.
func (s *search) limits(j int, margin float64) (lo, hi float64) {
	return s.Region[j][0]/s.widths[j] - margin, s.Region[j][1]/s.widths[j] + margin
}

// starts returns the origin, the end of the data, and random points, of which
// every other lies in the range of the data.
func (s *search) starts() [][]float64 {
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
func (s *search) admits(x []float64) bool {
	for j, v := range x {
		if lo, hi := s.limits(j, 1); v < min(lo, -1) || v > max(hi, 1) {
			return false
		}
	}
	return !slices.ContainsFunc(s.Members[0].Model.Floors, func(f model.Floor) bool { return x[f.Variable] < -1e-8 })
}

// argument returns that of f at rest at x.
func (s *search) argument(x []float64) []float64 {
	z := make([]float64, s.Layout.States(), s.Layout.Len())
	floats.MulTo(z[:len(x)], x, s.widths)
	return append(z, s.inputs...)
}

// setRates takes the median size of each f over the points.
func (s *search) setRates(points [][]float64) {
	eval, rates, sizes := s.rate(s.f.Params()), make([]float64, len(s.widths)), make([][]float64, len(s.widths))
	for _, x := range points {
		eval(rates, nil, nil, s.argument(x))
		for j, v := range rates {
			v = math.Abs(v)
			if 0 < v && v < math.MaxFloat64 {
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
func (s *search) system() System {
	d, eval, dz := len(s.widths), s.rate(s.f.Params()), make([]float64, len(s.widths)*s.Layout.Len())
	return System{Equations: d + len(s.f.Conserved), Eval: func(dst, jacobian, x []float64) {
		eval(dst[:d], dz, nil, s.argument(x))
		for j, rate := range s.rates {
			dst[j] /= rate
			floats.Scale(1/rate, floats.MulTo(jacobian[j*d:][:d], dz[j*s.Layout.Len():][:d], s.widths))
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

// describe returns an equilibrium for each stability that a group of roots has.
// Of a family that meets the data, only that part counts.
func (s *search) describe(roots []Root) []Rest {
	outside := func(r Root, margin float64) bool {
		for j, v := range r.X {
			lo, hi := s.limits(j, margin)
			if math.Abs(v) > 1e-8 && (v < lo || v > hi) || v < lo-predict.StrayMargin || v > hi+predict.StrayMargin {
				return true
			}
		}
		return false
	}
	if near := slices.DeleteFunc(slices.Clone(roots), func(r Root) bool { return outside(r, 1e-3) }); len(near) > 0 {
		roots = near
	}
	slices.SortStableFunc(roots, func(a, b Root) int {
		return cmp.Compare(floats.Distance(a.X, s.last, 2), floats.Distance(b.X, s.last, 2))
	})
	if len(roots[0].Tangents) == 0 {
		roots = roots[:1]
	}
	var parts []Rest
	for _, root := range roots {
		e := s.at(root)
		if i := slices.IndexFunc(parts, func(p Rest) bool { return p.Stability == e.Stability }); i >= 0 {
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
func (s *search) at(root Root) Rest {
	l, d, n := s.Layout, s.Layout.Variables, s.Layout.States()
	e := Rest{State: make([]float64, d), Dimension: len(root.Tangents)}
	dz, rate := make([]float64, d*l.Len()), math.Inf(1)
	s.rate(s.f.Params())(make([]float64, d), dz, nil, s.argument(root.X))
	linear := mat.NewDense(n, n, nil)
	for i := range n - d {
		linear.Set(i, i+d, 1)
	}
	for j, x := range root.X {
		if math.Abs(x) > 1e-9 {
			e.State[j] = x * s.widths[j]
		}
		linear.SetRow(n-d+j, dz[j*l.Len():][:n])
		rate = min(rate, math.Pow(s.rates[j]/s.widths[j], 1/float64(l.Order)))
		e.Outside = e.Outside || predict.Beyond(s.Region[j], e.State[j])
	}
	e.Low, e.High, e.Eigenvalues = slices.Clone(e.State), slices.Clone(e.State), Eigenvalues(linear, rate)
	e.Stability, e.Kind = Classify(e.Eigenvalues, e.Dimension+l.Order*len(s.f.Conserved))
	return e
}
