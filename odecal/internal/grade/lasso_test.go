package grade

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/data"
)

// The conditions are recomputed from the columns and the coefficients alone.
func TestOptimality(t *testing.T) {
	collinear, err := data.Design2(80, 1)
	if err != nil {
		t.Fatal(err)
	}
	for name, s := range map[string]sample{
		"additive":  observe(t, additive(), data.Sampling{Points: 200, RelativeNoise: 0.05}),
		"collinear": observe(t, collinear, data.Sampling{Noise: 1}),
		"many runs": observe(t, collinear, data.Sampling{Noise: 1, Runs: 3}),
		"order 2":   observe(t, data.Design1(), data.Sampling{Noise: 0.01, Runs: 3}),
	} {
		p, err := newProblem(s.layout, s.obs, s.curves, Options{})
		if err != nil {
			t.Fatal(err)
		}
		c := clocks(s.obs, p.targets, s.layout.Order)[0]
		d, err := p.design(t.Context(), c)
		if err != nil {
			t.Fatal(err)
		}
		for g, columns := range d.groups {
			for i, x := range columns {
				if math.Abs(floats.Norm(x, 2)-1) > 1e-9 || i > 0 && math.Abs(floats.Dot(x, columns[0])) > 1e-9 ||
					math.Abs(floats.Sum(x))+math.Abs(floats.Dot(x, d.ramp)) > 1e-5 {
					t.Errorf("%s: column %d of group %d is not standardised", name, i, g)
				}
			}
		}
		const required, forbidden = 2, 1
		y := slices.Clone(c.responses[0])
		d.centre(y)
		floats.Scale(1/floats.Norm(y, 2), y)
		d.detrend(y)
		l, err := newLasso(d.groups, y, []int{required}, []int{forbidden})
		if err != nil {
			t.Fatal(err)
		}
		for _, lambda := range p.lambdas {
			ok, err := l.solve(t.Context(), lambda, min(d.freedom, maxCoefficients))
			if err != nil {
				t.Fatal(err)
			}
			if !ok {
				if l.size() <= min(d.freedom, maxCoefficients) {
					t.Errorf("%s: gave up at λ = %g with %d coefficients", name, lambda, l.size())
				}
				break
			}
			residual, betas, rest := slices.Clone(y), map[int][]float64{}, l.beta
			for _, g := range l.active {
				betas[g], rest = rest[:len(d.groups[g])], rest[len(d.groups[g]):]
				for k, x := range d.groups[g] {
					floats.AddScaled(residual, -betas[g][k], x)
				}
			}
			for g, columns := range d.groups {
				gradient, penalty := make([]float64, len(columns)), lambda*math.Sqrt(float64(len(columns)))
				for k, x := range columns {
					gradient[k] = floats.Dot(x, residual)
				}
				allowed := 1e-3 * penalty
				switch beta := betas[g]; {
				case g == forbidden && beta == nil:
					continue
				case g == forbidden:
					t.Fatalf("%s: the forbidden group entered", name)
				case g == required:
				case beta == nil:
					allowed += penalty
				default:
					floats.AddScaled(gradient, -penalty/floats.Norm(beta, 2), beta)
				}
				if got := floats.Norm(gradient, 2); got > allowed {
					t.Fatalf("%s: at λ = %g group %d is off by %g, more than %g", name, lambda, g, got, allowed)
				}
			}
		}
		if len(l.active) < 3 {
			t.Errorf("%s: the path ended with %d groups", name, len(l.active))
		}
	}
}
