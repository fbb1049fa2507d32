package study

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/odecal/odecal/data"
)

func draw(t *testing.T, system *data.System, sampling data.Sampling) *experiment {
	t.Helper()
	e, err := newExperiment(t.Context(), system, sampling)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestNaiveAnswersByHand(t *testing.T) {
	// x = t³, so x'' = 6t, and the least-squares parabola on even times has the curvature of their middle.
	cubic := &data.System{Names: []string{"x"}, Order: 2, Start: []float64{0, 0}, Span: 1,
		F: func(dst []float64, t float64, _ []float64) { dst[0] = 6 * t }}
	for method, answer := range map[string]float64{zero: 0, held: 6 * 0.8, parabola: 6 * (0.01 + 0.8) / 2} {
		got, err := draw(t, cubic, data.Sampling{}).design1(t.Context(), method)
		if want := 0.2 * (6*0.9 - answer); err != nil || math.Abs(got["M1"]-want) > 1e-8 || math.Abs(got["M4"]-want) > 1e-8 {
			t.Errorf("%s: got %v, %v; want %v", method, got, err, want)
		}
		// The trapezoidal rule errs a little on a square.
		cube := func(x float64) float64 { return x * x * x }
		if want := (cube(6*0.8-answer) + cube(answer)) / 18; math.Abs(got["ISE"]/want-1) > 1e-3 {
			t.Errorf("%s: ISE is %v, want %v", method, got["ISE"], want)
		}
	}
}

func TestChanceIsTheScoreOfARandomRanking(t *testing.T) {
	const d, draws = 8, 200_000
	rng, size, exact := rand.New(rand.NewPCG(1, 2)), 0.0, 0.0
	for range draws {
		last := slices.Max(rng.Perm(d)[:5]) + 1
		if size += float64(last) / draws; last == 5 {
			exact += 1.0 / draws
		}
	}
	got, err := design2(t.Context(), Trial{Setting: Setting{"d": d}, Method: chance}, true)
	if err != nil || math.Abs(got["MinSize"]-size) > 0.01 || math.Abs(got["ProbAll"]-exact) > 0.001 {
		t.Errorf("got %v, %v; shuffling gives %v and %v", got, err, size, exact)
	}
}

// Spoiling the test span may move M2 and M4, whose states are smoothed there, and nothing else. Nor may the number of cores.
func TestTheTestSpanNeverReachesTraining(t *testing.T) {
	if testing.Short() {
		t.Skip("fits with every method")
	}
	linear, err := data.Design2(6, 1)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		system  *data.System
		methods []string
	}{"design1": {data.Design1(), []string{"paper", "auto", parabola}}, "design2": {linear, []string{"paper", "grade", "auto", line}}} {
		for _, method := range c.methods {
			t.Run(name+"/"+method, func(t *testing.T) {
				e := draw(t, c.system, data.Sampling{Points: 50, Noise: 0.1})
				measure := func(cores int) Metrics {
					defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
					var m Metrics
					if name == "design1" {
						m, err = e.design1(t.Context(), method)
					} else {
						m, err = e.design2(t.Context(), method, c.system.Names[:2], false)
					}
					if err != nil {
						t.Fatal(err)
					}
					return m
				}
				clean := measure(1)
				for _, s := range e.record.Runs[0].Series {
					for i := 40; i < 50; i++ {
						s.Values[i] += 5
					}
				}
				spoilt := measure(3)
				if method == "paper" && spoilt["M2"] == clean["M2"] {
					t.Error("M2 does not use the smoothed states")
				}
				spoilt["M2"], spoilt["M4"] = clean["M2"], clean["M4"]
				if diff := cmp.Diff(clean, spoilt); diff != "" {
					t.Error(diff)
				}
			})
		}
	}
}
