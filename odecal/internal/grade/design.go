package grade

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
)

// dependent is the share of a column's norm below which what is left of it,
// after projection, counts as rounding.
const dependent = 1e-7

// A nuisance is what every regression fits without penalty: a polynomial for
// the initial conditions of each stretch, and the trend that a constant in f gives.
type nuisance struct {
	stretch []int     // of each row, ascending
	times   []float64 // of each row, from the start of its stretch
	ramp    []float64 // the integral of 1

	polynomials []polynomial // orthonormal
	trend       []float64    // the ramp, centred
	freedom     int          // rows less parameters
}

// A polynomial is a column that is zero outside one stretch.
type polynomial struct {
	first  int
	values []float64
}

func newNuisance(stretch []int, times, ramp []float64, order int) *nuisance {
	n := &nuisance{stretch: stretch, times: times, ramp: ramp}
	for first, end := 0, 0; first < len(times); first = end {
		end, _ = slices.BinarySearch(stretch, stretch[first]+1)
		var basis [][]float64
		for k := range order {
			power := make([]float64, end-first)
			for i := range power {
				power[i] = math.Pow(times[first+i]-times[first], float64(k))
			}
			if _, ok := orthonormalise(power, basis, floats.Norm(power, 2)); ok {
				basis = append(basis, power)
				n.polynomials = append(n.polynomials, polynomial{first, power})
			}
		}
	}
	n.freedom = len(times) - len(n.polynomials) - 1
	n.trend = slices.Clone(ramp)
	n.centre(n.trend)
	return n
}

// centre removes each stretch's polynomial from x.
func (n *nuisance) centre(x []float64) {
	for _, p := range n.polynomials {
		part := x[p.first:][:len(p.values)]
		floats.AddScaled(part, -floats.Dot(part, p.values), p.values)
	}
}

// detrend removes the trend from a centred x, and returns its coefficient.
func (n *nuisance) detrend(x []float64) float64 {
	square := floats.Dot(n.trend, n.trend)
	if square == 0 {
		return 0
	}
	c := floats.Dot(x, n.trend) / square
	floats.AddScaled(x, -c, n.trend)
	return c
}

// orthonormalise makes x a unit vector orthogonal to the basis, and returns the
// old x in terms of the basis and the new x. It reports false if the part
// outside the basis is negligible beside size.
func orthonormalise(x []float64, basis [][]float64, size float64) ([]float64, bool) {
	parts := make([]float64, len(basis)+1)
	for range 2 { // the second pass removes the rounding of the first
		for i, b := range basis {
			c := floats.Dot(x, b)
			floats.AddScaled(x, -c, b)
			parts[i] += c
		}
	}
	norm := math.Sqrt(floats.Dot(x, x))
	if norm <= dependent*size {
		return nil, false
	}
	floats.Scale(1/norm, x)
	parts[len(basis)] = norm
	return parts, true
}

// A recipe tells which function of a source each column of its group integrates.
type recipe struct {
	terms []Term      // with zero coefficients
	mix   [][]float64 // for each column, the coefficients of all terms and then a constant
}

// standardise returns an orthonormal basis for what the columns add to the
// nuisance, and each of its vectors in terms of the columns and then the ramp.
// It overwrites the columns.
func (n *nuisance) standardise(columns [][]float64) (basis, mix [][]float64) {
	for k, x := range columns {
		size := math.Sqrt(floats.Dot(x, x))
		n.centre(x)
		m := make([]float64, len(columns)+1)
		m[k], m[len(columns)] = 1, -n.detrend(x)
		parts, ok := orthonormalise(x, basis, size)
		if !ok {
			continue
		}
		for i := range basis {
			floats.AddScaled(m, -parts[i], mix[i])
		}
		floats.Scale(1/parts[len(basis)], m)
		basis, mix = append(basis, x), append(mix, m)
	}
	return basis, mix
}

// A design holds the regressors of one clock.
type design struct {
	*nuisance
	groups  [][][]float64 // for each source, orthonormal columns
	recipes []recipe
}

// design integrates the basis of every source up to the rows of a clock.
func (p *problem) design(ctx context.Context, c *clock) (*design, error) {
	var labels []int
	var times, ones []float64
	for k, s := range c.stretches {
		for _, i := range s.rows {
			labels, times = append(labels, k), append(times, (s.grid[i]-s.grid[0])/c.unit)
		}
		ones = append(ones, slices.Repeat([]float64{1}, len(s.grid))...)
	}
	order := p.layout.Order
	d := &design{
		nuisance: newNuisance(labels, times, c.integrate(ones, order), order),
		groups:   make([][][]float64, len(p.curves)),
		recipes:  make([]recipe, len(p.curves)),
	}
	if d.freedom < 1 || c.unit == 0 {
		return nil, fmt.Errorf("%q has too few measurements in runs that measure every variable; leave out the variables that are missing or scarce",
			p.obs.Names[p.targets[c.equations[0]]])
	}
	arguments := make([][]int, len(p.curves))
	for i := range p.layout.Len() {
		source, _ := p.layout.Source(i)
		arguments[source] = append(arguments[source], i)
	}
	return d, parallel.For(ctx, len(p.curves), func(source int) error {
		var columns [][]float64
		values, work := make([]float64, 0, len(ones)), make([]float64, len(ones))
		for derivative, input := range arguments[source] {
			values = values[:0]
			for _, s := range c.stretches {
				if err := ctx.Err(); err != nil {
					return err
				}
				values = append(values, p.curves[source].At(s.run, derivative, s.grid)...)
			}
			if !num.Finite(values...) {
				return fmt.Errorf("the curve of %q lacks derivative %d in some run; smooth these observations up to that order", p.obs.Names[source], derivative)
			}
			term, ok := newTerm(input, values, p.opts.Linear)
			if !ok {
				continue
			}
			d.recipes[source].terms = append(d.recipes[source].terms, term)
			for k := range term.Coefficients {
				for i, v := range values {
					work[i] = term.basis(k, v)
				}
				columns = append(columns, c.integrate(work, order))
			}
		}
		d.groups[source], d.recipes[source].mix = d.standardise(columns)
		return nil
	})
}

// add adds to sum the function whose integral is scale times the group's columns times beta.
func (r recipe) add(sum *Sum, beta []float64, scale float64) {
	all := make([]float64, len(r.mix[0]))
	for k, b := range beta {
		floats.AddScaled(all, scale*b, r.mix[k])
	}
	for _, t := range r.terms {
		n := len(t.Coefficients)
		t.Coefficients, all = all[:n:n], all[n:]
		sum.Terms = append(sum.Terms, t)
	}
	sum.Constant += all[0]
}
