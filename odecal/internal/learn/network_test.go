package learn

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal/internal/curves"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/smooth"
)

func TestNetworkLearnsWhatEquationsLeave(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const sd = 0.02
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	system := &data.System{Names: []string{"x", "v"}, Start: []float64{2.5, 0}, Span: 25, F: func(dst []float64, _ float64, z []float64) {
		dst[0], dst[1] = z[1], -z[0]-0.15*z[1]+math.Exp(-3*(z[0]-0.6)*(z[0]-0.6))
	}}
	obs, err := system.Observe(t.Context(), data.Sampling{Points: 200, Noise: sd, Seed: 1})
	check(err)
	set, err := curves.Fit(t.Context(), states.Layout{Variables: 2, Order: 1}, obs, nil, func(string) smooth.Options {
		return smooth.Options{Order: 1}
	})
	check(err)
	p := Problem{Weighted: &curves.Weighted{Set: set, Noise: []noise.Model{noise.Gaussian(sd), noise.Gaussian(sd)}}}
	l, err := newLearner(p, 1)
	check(err)
	linear, err := l.linear(t.Context())
	check(err)
	hybrid, err := l.network(t.Context(), &linear.rivals[0])
	check(err)
	if parts := hybrid.rivals[0].model.Parts; len(parts) != 2 || parts[0].Equations == nil || parts[1].Network == nil {
		t.Fatalf("got parts %v, want equations and then a network", parts)
	}

	worst := func(c *candidate) (miss float64) {
		f, got, want := c.rivals[0].fit.System.Rate(c.rivals[0].fit.Params), make([]float64, 2), make([]float64, 2)
		for x := -1.0; x <= 1.5; x += 0.1 {
			f(got, nil, nil, []float64{x, 0.5})
			system.F(want, 0, []float64{x, 0.5})
			miss = max(miss, math.Hypot(got[0]-want[0], got[1]-want[1]))
		}
		return miss
	}
	if before, after := worst(linear), worst(hybrid); before < 0.4 || !(after < 0.1) {
		t.Errorf("the largest error in f is %.3f without the network, and %.3f with it", before, after)
	}
}

// A draw from the quadratic prior, with each combination at zero, has no level, no slope and no cubic term.
func TestQuadraticPrior(t *testing.T) {
	const units = 6
	weights := weightsOf(model.Part{Arguments: []int{0}, Outputs: []int{0}}, []int{units})
	p := quadraticPrior(weights, 1, 1)
	params := slices.Clone(p.centre)
	for i, w := range weights {
		if w.role == leaving {
			params[i] = p.sd[w]
		}
	}
	for i := range weights {
		if row := p.row(i); row != nil {
			params[i] = -floats.Dot(row, params)
		}
	}
	f := func(z float64) float64 {
		sum := params[3*units]*z + params[3*units+1]
		for k := range units {
			sum += params[2*units+k] * math.Tanh(params[k]*z+params[units+k])
		}
		return sum
	}
	for _, z := range []float64{-2, -1, 0, 0.5, 2} {
		if want := f(1) * z * z; math.Abs(f(z)-want) > 0.04*math.Abs(want)+1e-9 || f(1) == 0 {
			t.Errorf("f(%v) = %v, want %v", z, f(z), want)
		}
	}
}
