package data

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/odecal/series"
)

// simulated returns the value of a call that cannot fail in these tests.
func simulated[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestSystemDriversAreThoseThatMoveF(t *testing.T) {
	for _, s := range []*System{
		Design1(), simulated(Design2(12, 3)), LotkaVolterra(), VanDerPol(), Pendulum(), Lorenz(),
		simulated(Lorenz96(4)), simulated(Lorenz96(9)), SIR(),
	} {
		d, state := len(s.Names), simulated(s.Starts(Sampling{Runs: 2}))[0]
		base, moved, found := make([]float64, d), make([]float64, d), make([][]int, d)
		s.F(base, 0, state)
		for i := range state {
			other := slices.Clone(state)
			other[i] += 0.1
			s.F(moved, 0, other)
			for j := range d {
				if moved[j] != base[j] && !slices.Contains(found[j], i%d) {
					found[j] = append(found[j], i%d)
				}
			}
		}
		for j := range d {
			if slices.Sort(found[j]); !slices.Equal(found[j], s.Drivers[j]) {
				t.Errorf("%s: %s is driven by %v, not %v", s.Name, s.Names[j], found[j], s.Drivers[j])
			}
		}
		for _, runs := range []int{1, 20} {
			if obs, err := s.Observe(t.Context(), Sampling{Runs: runs}); err != nil || obs.Len() != runs*100*d {
				t.Errorf("%s: %v, %v", s.Name, obs, err)
			}
		}
	}
}

func TestDesign1ClosedForms(t *testing.T) {
	times := []float64{1, 0, 0.3, 0.3, 0.8}
	truth := simulated(Design1().Truth(t.Context(), nil, times))
	// x1 has no closed form. This is by 2000 classical Runge–Kutta steps, with those of x3 and x4.
	if got, want := truth.Column("x1")[0], -2.4805491329; math.Abs(got-want) > 1e-8 {
		t.Errorf("x1(1) is %v, want %v", got, want)
	}
	for name, want := range map[string]func(float64) float64{
		"x2": math.Sin, "x2'": math.Cos, "x4''": math.Cos, "x5": math.Exp, "x8": math.Log1p,
		"x3": func(t float64) float64 { return (1 + t) * (1 + t) },
		"x6": func(t float64) float64 { return math.Sin(math.Exp(t)) },
		"x7": func(t float64) float64 { return math.Exp(math.Sin(t)) },
	} {
		for i, at := range times {
			if got := truth.Column(name)[i]; math.Abs(got-want(at)) > 1e-8 {
				t.Errorf("%s(%v) is %v, want %v", name, at, got, want(at))
			}
		}
	}
}

func TestDesign2AgainstMatrixExponential(t *testing.T) {
	const d = 8
	s, opt := simulated(Design2(d, 1)), Sampling{Runs: 3, Seed: 4}
	// With a constant 1 as a last state, the system is linear. Its b is its start.
	a, column := mat.NewDense(d+1, d+1, nil), make([]float64, d+1)
	a.SetCol(d, append(slices.Clone(s.Start), 0))
	for j := range d {
		unit := make([]float64, d)
		unit[j] = 1
		s.F(column[:d], 0, unit)
		floats.Sub(column[:d], s.Start)
		a.SetCol(j, column)
	}
	var flow mat.Dense
	flow.Exp(a)
	obs := simulated(s.Observe(t.Context(), opt))
	for r, start := range simulated(s.Starts(opt)) {
		for j, x := range obs.Runs[r].Series {
			if want := floats.Dot(flow.RawRowView(j), append(start, 1)); x.Times[0] != 0.01 || math.Abs(x.Values[99]-want) > 1e-7 {
				t.Errorf("run %d, variable %d ends at %v, want %v", r, j, x.Values[99], want)
			}
		}
	}
}

// There are enough values here to be solved in several pieces.
func TestSamplingOwnClocks(t *testing.T) {
	const d = 200
	s := &System{Names: numberedVariables(d), Span: 2, Start: slices.Repeat([]float64{1}, d),
		F: func(dst []float64, t float64, x []float64) {
			for j := range x {
				dst[j] = -2 * t * x[j] * float64(j) / d
			}
		}}
	run := simulated(s.Observe(t.Context(), Sampling{OwnClocks: true})).Runs[0]
	if n := len(run.Times()); n != d*100 {
		t.Errorf("%d distinct times", n)
	}
	for j, x := range run.Series {
		for i, at := range x.Times {
			if want := math.Exp(-at * at * float64(j) / d); at > 2 || math.Abs(x.Values[i]-want) > 1e-8 {
				t.Fatalf("variable %d at %v is %v, want %v", j, at, x.Values[i], want)
			}
		}
	}
}

func TestSamplingNoiseAndSeed(t *testing.T) {
	observe := func(noise, relative float64, seed uint64) *series.Observations {
		return simulated(SIR().Observe(t.Context(), Sampling{Points: 2000, Runs: 4, Uneven: true, Noise: noise, RelativeNoise: relative, Seed: seed}))
	}
	clean := observe(0, 0, 1).Table()
	for _, c := range [][2]float64{{0.3, 0}, {0, 0.1}, {0.01, 0.1}} {
		for j, column := range observe(c[0], c[1], 1).Table().Columns {
			floats.Sub(column, clean.Columns[j])
			want := math.Hypot(c[0], c[1]*stat.StdDev(clean.Columns[j], nil))
			if mean, got := stat.MeanStdDev(column, nil); math.Abs(got/want-1) > 0.04 || math.Abs(mean) > 0.05*want {
				t.Errorf("%v: noise has mean %v and deviation %v, want %v", c, mean, got, want)
			}
		}
	}
	if a := observe(1, 0, 1); !reflect.DeepEqual(a, observe(1, 0, 1)) || reflect.DeepEqual(a, observe(1, 0, 2)) {
		t.Error("the seed does not decide the observations")
	}
}

func TestSystemBadInput(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	ctx, fixed := t.Context(), SIR()
	fixed.RandomStart, fixed.Span = nil, 0
	for want, err := range map[string]error{
		"not 4":       failure(Design2(4, 0)),
		"not 3":       failure(Lorenz96(3)),
		"no equation": failure(new(System).Observe(ctx, Sampling{})),
		"-1 points":   failure(SIR().Observe(ctx, Sampling{Points: -1})),
		"is NaN":      failure(SIR().Observe(ctx, Sampling{Noise: math.NaN()})),
		"too many":    failure(SIR().Observe(ctx, Sampling{Points: math.MaxInt})),
		"RandomStart": failure(fixed.Observe(ctx, Sampling{Runs: 2})),
		"Span":        failure(fixed.Observe(ctx, Sampling{})),
		"needs 2":     failure(Pendulum().Truth(ctx, []float64{1}, []float64{1})),
		"time 2":      failure(SIR().Truth(ctx, nil, []float64{1, -1})),
		"no rows":     failure(SIR().Truth(ctx, nil, nil)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkDesign2(b *testing.B) {
	for b.Loop() {
		simulated(simulated(Design2(1000, 1)).Observe(b.Context(), Sampling{Runs: 60, Noise: 1}))
	}
}

func TestDriversMustFitTheNames(t *testing.T) {
	system := LotkaVolterra()
	system.Drivers = [][]int{{1, 2}, {1}}
	if _, err := system.Observe(t.Context(), Sampling{}); !strings.Contains(fmt.Sprint(err), "count from 0") || system.DriverNames() != nil {
		t.Errorf("error %v", err)
	}
}
