package gomlxmodel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/progress"
)

// planted samples two functions of two inputs out of three, in awkward units.
func planted(seed uint64, rows int, noise float64) (x, y *mat.Dense) {
	x, y = mat.NewDense(rows, 3, nil), mat.NewDense(rows, 2, nil)
	draws := normals(seed, 5*rows)
	for i := range rows {
		d := draws[5*i:]
		u, v := math.Erf(d[0]), math.Erf(d[1])
		x.SetRow(i, []float64{1.7e9 + 1e3*u, 1e-6 * v, d[2]})
		y.SetRow(i, []float64{1e8 * (math.Sin(2*u) + v + noise*d[3]), 5 + 1e-5*(u*v+noise*d[4])})
	}
	return x, y
}

// split trains on the first rows and validates on the rest.
func split(y *mat.Dense, first int) Task {
	rest := y.RawMatrix().Rows - first
	ones := func(n int) []float64 { return slices.Repeat([]float64{1}, n) }
	return Task{Y: y, Train: append(ones(first), make([]float64, rest)...), Validate: append(make([]float64, first), ones(rest)...)}
}

func stretches(rows, length int) []int {
	blocks := make([]int, rows)
	for i := range blocks {
		blocks[i] = i / length
	}
	return blocks
}

func mustTrain(t *testing.T, x *mat.Dense, tasks []Task, cfg Config) *Result {
	t.Helper()
	r, err := Train(t.Context(), x, tasks, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestLearnsPlantedFunction(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	x, y := planted(1, 200, 0.02)
	freshX, freshY := planted(2, 500, 0)
	for name, c := range map[string]struct {
		cfg  Config
		loss float64
	}{
		// The best linear function scores above 0.5. Dropout costs so narrow a
		// network a few per cent of the variance, as the next case shows.
		"paper":      {Config{}, 0.1},
		"no dropout": {Config{Dropout: None}, 0.01},
		"smooth":     {Config{Hidden: []int{16}, Activation: Tanh, Skip: true, Dropout: None}, 0.005},
	} {
		r, err := TrainBlocks(t.Context(), x, []Task{{Y: y}}, stretches(200, 5), c.cfg)
		if err != nil {
			t.Fatal(err)
		}
		if loss := plainLoss(r.Fits[0].Network, freshX, freshY, nil); !(loss < c.loss) {
			t.Errorf("%s: loss on fresh rows is %v, want under %v", name, loss, c.loss)
		}
		if backend, _, _ := Backend(t.Context()); r.Backend != backend || backend == "" {
			t.Errorf("result names backend %q, want %q", r.Backend, backend)
		}
	}
}

func TestXLAMatchesPureGo(t *testing.T) {
	x, y := planted(1, 60, 0.1)
	for _, cfg := range []Config{{}, {Activation: Tanh, Skip: true, GradientDescent: true, MaxWeight: 1}} {
		cfg.Hidden, cfg.MaxSteps = []int{8, 8}, 50
		tasks := []Task{{Y: y, Seed: 1}, {Y: y, Seed: 2, L2: 1e-3}}
		p, err := newProblem(x, tasks, cfg)
		if err != nil {
			t.Fatal(err)
		}
		params := map[string][]float64{}
		for _, name := range []string{nameCPU, nameGo} {
			r, err := p.trainOn(t.Context(), openDevice(t, name), []team{tasks[:1], tasks[1:]})
			if err != nil {
				t.Fatal(err)
			}
			params[name] = append(r.Fits[0].Network.Params(), r.Fits[1].Network.Params()...)
		}
		if gap := floats.Distance(params[nameCPU], params[nameGo], math.Inf(1)); !(gap < 1e-4) {
			t.Errorf("%+v: weights differ by %v", cfg, gap)
		}
	}
}

func TestBatchEqualsNetworksAlone(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	x, y := planted(1, 60, 0.1)
	_, other := planted(2, 60, 0)
	tasks := []Task{{Y: y, Seed: 1, L1: None}, split(other, 40), {Y: y, Seed: 2, L1: 0.01, L2: 0.01, Inputs: []bool{true, false, true}}}
	cfg := Config{Hidden: []int{8, 8}, Activation: Tanh, MaxSteps: 110, Patience: 25}
	together := mustTrain(t, x, tasks, cfg)
	for i, task := range tasks {
		got, want := together.Fits[i], mustTrain(t, x, []Task{task}, cfg).Fits[0]
		gap := floats.Distance(got.Network.Params(), want.Network.Params(), math.Inf(1))
		if !(gap < 1e-4) || got.Step != want.Step || len(got.History) != len(want.History) {
			t.Errorf("network %d: weights differ by %v; steps %d and %d", i, gap, got.Step, want.Step)
		}
	}
	if again := mustTrain(t, x, tasks, cfg); !slices.Equal(again.Fits[0].Network.Params(), together.Fits[0].Network.Params()) {
		t.Error("the same seed gave another network")
	}
}

func TestChunksKeepTheOrderOfTasks(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	x, y := planted(1, 2000, 0)
	tasks, teams := make([]Task, 61), make([]team, 61)
	for i := range tasks {
		tasks[i] = Task{Y: y, Seed: uint64(i)}
		teams[i] = tasks[i : i+1]
	}
	cfg := Config{Hidden: []int{40}, MaxSteps: 1}
	if p, err := newProblem(x, tasks, cfg); err != nil || p.chunkSize(teams) != 31 {
		t.Fatalf("the tasks do not make two uneven chunks (error %v)", err)
	}
	got, want := mustTrain(t, x, tasks, cfg).Fits[60], mustTrain(t, x, tasks[60:], cfg).Fits[0]
	if !floats.EqualApprox(got.Network.Params(), want.Network.Params(), 1e-4) {
		t.Error("the last network differs from itself trained alone")
	}
}

func TestEarlyStopKeepsBestWeights(t *testing.T) {
	x, y := planted(1, 80, 0.7)
	task := split(y, 30)
	fit := mustTrain(t, x, []Task{task}, Config{Dropout: None, Skip: true, MaxOutput: 2, Patience: 100}).Fits[0]
	if last := fit.History[len(fit.History)-1]; last.Step != fit.Step+100 || last.Train >= fit.Train {
		t.Errorf("kept %+v and stopped at %+v", fit.Loss, last)
	}
	for _, l := range fit.History {
		if l.Validate < fit.Validate {
			t.Errorf("kept %+v, but %+v is better", fit.Loss, l)
		}
	}
	plain := []float64{plainLoss(fit.Network, x, y, task.Train), plainLoss(fit.Network, x, y, task.Validate)}
	if !floats.EqualApprox(plain, []float64{fit.Train, fit.Validate}, 1e-5) {
		t.Errorf("losses in plain Go are %v, and on the device %+v", plain, fit.Loss)
	}
}

func TestTrainBlocksStopsWhereItsFoldsDo(t *testing.T) {
	x, y := planted(1, 50, 0.5)
	cfg := Config{Hidden: []int{20}, Activation: Tanh, Dropout: None, MaxSteps: 600, Patience: 600}
	r, err := TrainBlocks(t.Context(), x, []Task{{Y: y}}, stretches(50, 5), cfg)
	if err != nil {
		t.Fatal(err)
	}
	tasks := []Task{{Y: y}}
	for _, set := range []int{1, 3} {
		task := Task{Y: y, Train: slices.Repeat([]float64{1}, 50), Validate: make([]float64, 50)}
		for i := range 50 {
			if i/5%5 == set {
				task.Train[i], task.Validate[i] = 0, 1
			}
		}
		tasks = append(tasks, task)
	}
	apart, want := mustTrain(t, x, tasks, cfg).Fits, Loss{Validate: math.Inf(1)}
	for i, l := range apart[0].History {
		if l.Validate = (apart[1].History[i].Validate + apart[2].History[i].Validate) / 2; l.Validate < want.Validate {
			want = l
		}
	}
	got := r.Fits[0]
	if got.Loss != want || want.Step == cfg.MaxSteps || math.Abs(plainLoss(got.Network, x, y, nil)-want.Train) > 1e-5 {
		t.Errorf("kept %+v, want the network of %+v", got.Loss, want)
	}
}

func TestHoldOutDealsOnlyBlocksWithWeight(t *testing.T) {
	folds := holdOut(Task{Train: []float64{1, 0, 1, 2}}, []int{7, 3, -1, 7}, 5)
	got := fmt.Sprint(len(folds), folds[0].Train, folds[0].Validate, folds[1].Train, folds[1].Validate)
	if want := "2 [0 0 0.25 0] [0.25 0 0 0.5] [0.25 0 0 0.5] [0 0 0.25 0]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestConstraintsHold(t *testing.T) {
	x, y := planted(1, 150, 0)
	task := split(y, 120)
	task.L1 = None
	cfg := Config{Hidden: []int{12, 12}, Dropout: None, MaxWeight: 0.6, MaxNonzero: 70, MaxOutput: 1.5, MaxSteps: 600}
	fit := mustTrain(t, x, []Task{task}, cfg).Fits[0]
	params := fit.Network.Params()
	if largest := floats.Norm(params, math.Inf(1)); largest > 0.6 || largest < 0.599 {
		t.Errorf("the largest weight is %v, want it at the bound 0.6", largest)
	}
	if count := floats.Count(func(w float64) bool { return w != 0 }, params); count > 70 {
		t.Errorf("%d weights are not zero", count)
	}
	scale, farthest := fit.Network.spec.Output, 0.0
	for seed := range uint64(50) {
		z := normals(seed, 3)
		for o, v := range eval(fit.Network, []float64{1.7e9 + 1e5*z[0], 1e-4 * z[1], z[2]}) {
			farthest = max(farthest, math.Abs(scale.standard(o, v)))
		}
	}
	if math.Abs(farthest-1.5) > 1e-9 {
		t.Errorf("outputs reach %v standard deviations, want the bound 1.5", farthest)
	}
	if fit.Validate > 0.2 {
		t.Errorf("the constrained network learned little: %+v", fit.Loss)
	}
}

func TestMaskedAndConstantColumns(t *testing.T) {
	x, y := planted(1, 30, 0)
	x.SetCol(2, slices.Repeat([]float64{0.1}, 30))
	y.SetCol(1, slices.Repeat([]float64{0.3}, 30))
	task := Task{Y: y, Inputs: []bool{true, false, true}}
	fit := mustTrain(t, x, []Task{task}, Config{Hidden: []int{6}, Skip: true, MaxSteps: 50}).Fits[0]
	got := eval(fit.Network, []float64{1.7e9, 0, 0.1})
	if moved := eval(fit.Network, []float64{1.7e9, 5, -40}); !slices.Equal(got, moved) || got[1] != 0.3 {
		t.Errorf("outputs %v and %v, want them equal and the second 0.3", got, moved)
	}
	var sum float64
	for i := range 30 {
		sum += math.Pow((eval(fit.Network, x.RawRowView(i))[0]-y.At(i, 0))/fit.Network.spec.Output.Spread[0], 2)
	}
	if plain := sum / 60; plain > 0.4 || math.Abs(plain-fit.Train) > 1e-6 {
		t.Errorf("the loss is %v in plain Go, and %v on the device", plain, fit.Train)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	x, y := planted(1, 20, 0)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []int
	ctx = progress.With(ctx, func(task string, done, total int) {
		if task != progressTask {
			return
		}
		if seen = append(seen, done); total > 60 && done > 0 {
			cancel()
		}
	})
	for _, c := range []struct {
		steps int
		seen  []int
		err   error
	}{{60, []int{0, 25, 50, 60}, nil}, {1e6, []int{0, 25}, context.Canceled}} {
		seen = nil
		_, err := Train(ctx, x, []Task{{Y: y}}, Config{Hidden: []int{2}, MaxSteps: c.steps})
		if !errors.Is(err, c.err) || !slices.Equal(seen, c.seen) {
			t.Errorf("error %v after %v, want %v after %v", err, seen, c.err, c.seen)
		}
	}
}

func TestBadInput(t *testing.T) {
	x, y := planted(1, 4, 0)
	holed := mat.DenseCopyOf(y)
	holed.Set(2, 1, math.NaN())
	train := func(x *mat.Dense, cfg Config, tasks ...Task) error {
		_, err := Train(t.Context(), x, tasks, cfg)
		return err
	}
	blocks := func(task Task, labels ...int) error {
		_, err := TrainBlocks(t.Context(), x, []Task{task}, labels, Config{})
		return err
	}
	good := Task{Y: y}
	for want, err := range map[string]error{
		"no inputs":          train(nil, Config{}, good),
		"no network":         train(x, Config{}),
		"no targets":         train(x, Config{}, Task{}),
		"row 3, column 2":    train(x, Config{}, Task{Y: holed}),
		"1 rows of targets":  train(x, Config{}, Task{Y: mat.NewDense(1, 2, nil)}),
		"network 2 has 3":    train(x, Config{}, good, Task{Y: x}),
		"1 training weights": train(x, Config{}, Task{Y: y, Train: []float64{1}}),
		"not all zero":       train(x, Config{}, Task{Y: y, Validate: make([]float64, 4)}),
		"input mask":         train(x, Config{}, Task{Y: y, Inputs: []bool{true}}),
		"penalties":          train(x, Config{}, Task{Y: y, L2: -1}),
		"dropout":            train(x, Config{Dropout: 1}, good),
		"layer sizes":        train(x, Config{Hidden: []int{0}}, good),
		"activation":         train(x, Config{Activation: "gelu"}, good),
		"step size is":       train(x, Config{Rate: math.NaN()}, good),
		"bound on weights":   train(x, Config{MaxWeight: -1}, good),
		"bound on outputs":   train(x, Config{MaxOutput: -1}, good),
		"cap on":             train(x, Config{MaxNonzero: -1}, good),
		"patience":           train(x, Config{MaxSteps: -1}, good),
		"folds":              train(x, Config{Folds: 6}, good),
		"diverged":           train(x, Config{Hidden: []int{4}, Skip: true, GradientDescent: true, Rate: 100}, good),
		"3 block labels":     blocks(good, 1, 2, 3),
		"one block":          blocks(good, 1, 1, 1, 1),
		"leave them nil":     blocks(split(y, 2), 1, 2, 3, 4),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// The larger case has the shape of the COVID-19 fit. Both take every step.
func BenchmarkTrainBlocks(b *testing.B) {
	for _, c := range []struct{ rows, inputs, outputs, width int }{{150, 2, 2, 30}, {411, 100, 50, 50}} {
		b.Run(fmt.Sprintf("rows=%d/inputs=%d", c.rows, c.inputs), func(b *testing.B) {
			x := mat.NewDense(c.rows, c.inputs, normals(1, c.rows*c.inputs))
			tasks := []Task{{Y: mat.DenseCopyOf(x.Slice(0, c.rows, 0, c.outputs))}}
			cfg := Config{Hidden: []int{c.width, c.width, c.width}, Patience: math.MaxInt}
			for b.Loop() {
				if _, err := TrainBlocks(b.Context(), x, tasks, stretches(c.rows, 8), cfg); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
