package calibrate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/solver"
	"github.com/odecal/odecal/odecal/internal/form"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/unrolled"
	"github.com/odecal/odecal/odecal/series"
)

// An experiment measures some columns of a form without free constants, each at times of its own.
type experiment struct {
	truth    string
	measured []string
	input    bool // u, which is held in steps
	doses    bool
	runs     int
	span     float64
}

func (e experiment) bind(text string) *form.Bound {
	columns := form.Columns{Names: e.measured, Time: "time", Kinds: map[string]model.InputKind{"time": model.Time}}
	if e.input {
		columns.Names, columns.Kinds["u"] = append(slices.Clone(e.measured), "u"), model.Held
	}
	return must(must(form.Parse(text)).Bind(columns))
}

// observe returns a run by the names of its columns, and the arguments of f along it.
func (e experiment) observe(ctx context.Context, rng *rand.Rand) (columns map[string]series.Series, doses []series.Dose, path [][]float64) {
	const points, sd = 40, 0.03
	b := e.bind(e.truth)
	columns = map[string]series.Series{}
	var inputs []series.Series
	if e.input {
		columns["u"] = series.Series{Times: []float64{0, e.span / 3, e.span / 2}, Values: []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}}
		inputs = append(inputs, columns["u"])
	}
	if e.doses {
		doses = []series.Dose{{Time: 0, Amount: 1 + 3*rng.Float64()}, {Time: 0.4 * e.span, Amount: 3, Duration: 1}, {Time: 0.7 * e.span, Amount: 2}}
	}
	schedule, start := model.NewSchedule(b.Kinds, inputs, doses), make([]float64, b.Layout.States())
	instance := b.Model("truth", nil).Compile(b.Layout).Instance(nil)
	for i := range start {
		if start[i] = 1.3 * rng.NormFloat64(); instance.Gives(i) {
			start[i] = math.NaN()
		}
	}
	for _, name := range e.measured {
		s := series.Series{Times: make([]float64, points)}
		for i := range s.Times {
			s.Times[i] = e.span * (float64(i) + rng.Float64()) / points
		}
		row := func(k int, at model.Solution) {
			if k > 0 {
				s.Values = append(s.Values, at.Observed.Values[b.Layout.Place(slices.Index(b.Names, name))]+sd*rng.NormFloat64())
				z := append(slices.Clone(at.State.Values), make([]float64, len(inputs))...)
				schedule.At(z[len(start):], s.Times[k-1])
				path = append(path, z)
			}
		}
		request := model.Request{Schedule: schedule, Start: start, Times: append([]float64{0}, s.Times...), Solver: solver.Options{RelTol: 1e-8}, Row: row}
		if err := instance.Solve(ctx, request); err != nil {
			panic(err)
		}
		columns[name] = s
	}
	return columns, doses, path
}

// problem returns that of fitting a form with the same states as the truth.
func (e experiment) problem(ctx context.Context, text string) Problem {
	b, rng := e.bind(text), rand.New(rand.NewPCG(1, 2))
	obs := &series.Observations{Names: b.Names}
	for r := range e.runs {
		columns, doses, _ := e.observe(ctx, rng)
		run := series.Run{Name: fmt.Sprint(r), Doses: doses}
		for _, name := range b.Names {
			run.Series = append(run.Series, columns[name])
		}
		obs.Runs = append(obs.Runs, run)
	}
	return Problem{Layout: b.Layout, Obs: obs, Kinds: b.Kinds, Noise: b.Noise, Model: b.Model("test", b.Unscaled()), Text: b}
}

// miss returns the size of a model's error in f along new runs, over that of the true f.
func (e experiment) miss(ctx context.Context, m model.Model) float64 {
	b, rng := e.bind(e.truth), rand.New(rand.NewPCG(3, 4))
	f, truth := m.Evaluator(b.Layout), b.Model("truth", nil).Evaluator(b.Layout)
	got, want := make([]float64, b.Layout.Variables), make([]float64, b.Layout.Variables)
	var misses, squares float64
	for range 5 {
		_, _, path := e.observe(ctx, rng)
		for _, z := range path {
			f(got, nil, nil, z)
			truth(want, nil, nil, z)
			for j, v := range want {
				misses, squares = misses+(got[j]-v)*(got[j]-v), squares+v*v
			}
		}
	}
	return math.Sqrt(misses / squares)
}

// ring returns an experiment on a ring of coupled variables, and its form with a network for each.
func ring(variables, runs int) (e experiment, text string) {
	e = experiment{runs: runs, span: 5}
	for j := range variables {
		own, a, b := fmt.Sprint("x", j), fmt.Sprint("x", (j+1)%variables), fmt.Sprint("x", (j+2)%variables)
		e.measured = append(e.measured, own)
		e.truth += fmt.Sprintf("%s' = %v*tanh(%s - 0.7*%s) + 0.5*sin(%s) - 0.6*%s\n", own, 1.5-3*float64(j%2), a, b, b, own)
		text += fmt.Sprintf("%s' = network(%s, %s) - k*%s\n", own, a, b, own)
	}
	return e, text
}

// Gradient steps alone, before the estimator has its turn, must find f.
func TestTrainingThroughTheSolver(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, c := range map[string]struct {
		experiment
		unknown []string // pairs of what the truth has, and what the form has for it
	}{
		"a hidden state with doses": {
			experiment{truth: "g' = -0.9*g\nx' = g - 2*tanh(x)\ng(0) = 0\ndose g\ny = exp(x/2)", measured: []string{"x", "y"}, doses: true, runs: 12, span: 10},
			[]string{"0.9", "k", "2*tanh(x)", "network(x)"},
		},
		"a hidden state with a free start": {
			experiment{truth: "h' = -0.3*h - x\nx' = h - 2*tanh(x)", measured: []string{"x"}, runs: 20, span: 8},
			[]string{"0.3", "k", "2*tanh(x)", "network(x)"},
		},
		"the second order with an input": {
			experiment{truth: "x'' = 1.5*u - 0.4*x' - (x + tanh(2*x))", measured: []string{"x"}, input: true, runs: 20, span: 8},
			[]string{"1.5", "b", "0.4", "c", "(x + tanh(2*x))", "network(x)"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			cal := must(newCalibrator(t.Context(), c.problem(t.Context(), strings.NewReplacer(c.unknown...).Replace(c.truth))))
			cal.scaleNetworks(t.Context())
			u := must(unrolled.Train(t.Context(), cal.training(t.Context())))
			miss := c.miss(t.Context(), cal.Model.WithParams(u.Params))
			if t.Logf("f is %.1f%% off", 100*miss); !(miss < 0.1) {
				t.Error("want under 10%")
			}
		})
	}
}

func TestManyWeightsAreTrainedFirst(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	e, text := ring(3, 10)
	r := must(Solve(t.Context(), e.problem(t.Context(), text)))
	if miss := e.miss(t.Context(), r.Members[0].Model); !r.Trained || r.Backend == "" || !(miss < 0.1) {
		t.Errorf("f is %.1f%% off; trained: %v, on the backend %q", 100*miss, r.Trained, r.Backend)
	}
}

func TestAStiffFormIsLeftToTheEstimator(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	e := experiment{truth: "h' = 1e5*(x - h)\nx' = -2*tanh(h)", measured: []string{"x"}, runs: 20, span: 2}
	p := e.problem(t.Context(), "h' = 1e5*(x - h)\nx' = network(h)\nh(start) = 0")
	p.passWork = 1
	r := must(Solve(t.Context(), p))
	if miss := e.miss(t.Context(), r.Members[0].Model); r.Tried != networkStarts || !(miss < 0.1) {
		t.Errorf("after %d starts, f is %.1f%% off", r.Tried, 100*miss)
	}
}

// BenchmarkNetworksInAForm calibrates rings of networks from gradient steps, and by Gauss–Newton alone.
func BenchmarkNetworksInAForm(b *testing.B) {
	for _, size := range [][2]int{{3, 10}, {5, 20}, {10, 30}} {
		for _, method := range []struct {
			name     string
			passWork float64
		}{{"XLA", 1}, {"Gauss–Newton", math.Inf(1)}} {
			b.Run(fmt.Sprintf("%d variables/%s", size[0], method.name), func(b *testing.B) {
				e, text := ring(size[0], size[1])
				p := e.problem(b.Context(), text)
				p.passWork = method.passWork
				var r *Result
				for b.Loop() {
					r = must(Solve(b.Context(), p))
				}
				b.ReportMetric(100*e.miss(b.Context(), r.Members[0].Model), "%-off")
			})
		}
	}
}

// Each column is a function of an input, times a constant whose true value is 1.5. Training finds
// that only if the device computes the function as the form language does.
func TestEveryFunctionOnTheDevice(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	e := experiment{truth: "x' = -x\n", measured: []string{"x"}, input: true, runs: 10, span: 3}
	text := "x' = -x\n"
	for k, formula := range []string{
		"exp(u/2) - u", "log(1 + u^2)/u^-1", "sqrt(u)", "u^1.5 + u^3/4", "abs(u) + sign(u)", "sin(u) + cos(2*u)", "tan(tanh(u))",
		"min(u, 0.3) + max(u, -0.5)", "if(u > 0, u, 2)", "(u < 0) + 2*(u >= 1) - (u <= -1) + (u == u) + (u != u)",
	} {
		e.truth, text = e.truth+fmt.Sprintf("y%d = 1.5*(%s)\n", k, formula), text+fmt.Sprintf("y%d = c%d*(%s)\n", k, k, formula)
		e.measured = append(e.measured, fmt.Sprint("y", k))
	}
	cal := must(newCalibrator(t.Context(), e.problem(t.Context(), text)))
	for _, c := range cal.Model.WithParams(must(unrolled.Train(t.Context(), cal.training(t.Context()))).Params).Constants() {
		if !(math.Abs(c.Value-1.5) < 0.03) {
			t.Errorf("%s is %v", c.Name, c.Value)
		}
	}
}
