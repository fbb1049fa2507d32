package gomlxmodel

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/testenv"
)

func openDevice(t testing.TB, name string) *device {
	t.Helper()
	d, err := thisMachine.choose(t.Context(), name)
	testenv.Need(t, err == nil, fmt.Sprint(err))
	return d
}

func startBatch(t testing.TB, d *device, x *mat.Dense, tasks []Task, cfg Config) *batch {
	t.Helper()
	p, err := newProblem(x, tasks, cfg)
	if err != nil {
		t.Fatal(err)
	}
	b := p.newBatch(d, tasks)
	t.Cleanup(b.close)
	return b
}

// plainLoss is the loss as Task defines it, computed without a backend.
func plainLoss(n *Network, x, y *mat.Dense, weights []float64) float64 {
	rows, outputs := y.Dims()
	losses := make([]float64, rows)
	for i := range rows {
		for o, v := range eval(n, x.RawRowView(i)) {
			losses[i] += math.Pow((v-y.At(i, o))/n.spec.Output.Spread[o], 2) / float64(outputs)
		}
	}
	return stat.Mean(losses, weights)
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	x, y := planted(1, 20, 0)
	weights := make([]float64, 20)
	floats.Span(weights, 0, 3)
	tasks := []Task{{Y: y, Seed: 1}, {Y: y, Seed: 2, Train: weights}}
	for _, name := range []string{nameGo, nameCPU} {
		for _, cfg := range []Config{{Hidden: []int{5, 4}}, {Hidden: []int{4, 4}, Activation: Tanh, Skip: true, MaxOutput: 0.1}} {
			t.Run(name+"/"+string(cfg.Activation), func(t *testing.T) {
				d := openDevice(t, name)
				b := startBatch(t, d, x, tasks, cfg)
				prog := newProgram(b.lane.backend, func(s nodes) nodes {
					if !ownGraph(s[keyX][0].Graph()) {
						t.Error("the product rule does not apply")
					}
					return nodes{keyParams: b.arch.gradients(s, 0)}
				})
				defer prog.close()
				params := [][]float64{normals(1, b.size), normals(2, b.size)}
				floats.Scale(0.25, params[0])
				replace(b.state, keyParams, b.stack(params)...)
				for i, got := range b.unstack(prog.run(b.state)[keyParams]) {
					loss := func(p []float64) float64 { return plainLoss(b.network(i, p), x, y, tasks[i].Train) }
					want := fd.Gradient(nil, loss, params[i], &fd.Settings{Formula: fd.Central})
					if size := floats.Norm(want, 2); size == 0 || !(floats.Distance(got, want, 2) < 1e-4*size) {
						t.Errorf("network %d: gradient %v, want %v", i, got, want)
					}
				}
			})
		}
	}
}

func TestOtherGraphsKeepTheirProductRule(t *testing.T) {
	exec := graph.MustNewExec(openDevice(t, nameGo).lanes[0].backend, func(a, b *graph.Node) *graph.Node {
		return graph.Gradient(graph.DotGeneral(a, []int{0}, nil, b, []int{0}, nil), a)[0]
	})
	defer exec.Finalize()
	if got := fetch(exec.MustExec([]float32{1, 2}, []float32{3, 4})[0]); !slices.Equal(got, []float64{3, 4}) {
		t.Errorf("gradient of a·b by a = %v, want b", got)
	}
}

// Two hidden units that are always 1 feed an output each, which shows their masks.
func TestDropoutMasksAreFairAndIndependent(t *testing.T) {
	const rows, steps = 500, 40
	d := openDevice(t, nameGo)
	x, y := planted(1, rows, 0)
	b := startBatch(t, d, x, []Task{{Y: y}}, Config{Hidden: []int{2}})
	prog := newProgram(b.lane.backend, func(s nodes) nodes { return nodes{keyY: {b.arch.predict(s, b.cfg.Dropout)}} })
	defer prog.close()
	var masks []float64
	for range steps {
		replace(b.state, keyParams, b.stack([][]float64{{0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 1}})...)
		masks = append(masks, fetch(prog.run(b.state)[keyY][0])...)
		if err := b.advance(t.Context(), 1, 0.01); err != nil {
			t.Fatal(err)
		}
	}
	dropped := float64(floats.Count(func(v float64) bool { return v == 0 }, masks)) / float64(len(masks))
	if mean := stat.Mean(masks, nil); math.Abs(dropped-0.2) > 0.01 || math.Abs(mean-1) > 0.01 {
		t.Errorf("dropped %v with mean %v, want 0.2 and 1", dropped, mean)
	}
	for name, lag := range map[string]int{"rows": 1, "units": rows, "steps": 2 * rows} {
		if r := stat.Correlation(masks[lag:], masks[:len(masks)-lag], nil); math.Abs(r) > 0.02 {
			t.Errorf("masks of neighbouring %s have correlation %v", name, r)
		}
	}
}

// At a minimum of loss + L1 Σ|w| + L2 Σw², the smooth part has slope -L1 sign(w)
// where w is not zero, and a slope of at most L1 where it is.
func TestPenaltiesMeetTheirOptimalityConditions(t *testing.T) {
	x, y := planted(1, 40, 0)
	task := Task{Y: y, L1: 0.03, L2: 0.02}
	for _, cfg := range []Config{{GradientDescent: true, Rate: 0.2}, {}} {
		cfg.Hidden, cfg.Activation, cfg.Skip, cfg.Dropout, cfg.MaxSteps = []int{3}, Tanh, true, None, 3000
		n := mustTrain(t, x, []Task{task}, cfg).Fits[0].Network
		params := n.Params()
		slopes := fd.Gradient(nil, func(p []float64) float64 { return plainLoss(n.WithParams(p), x, y, nil) }, params, nil)
		for _, b := range n.blocks {
			for i, w := range b.of(params) {
				slope := b.of(slopes)[i]
				excess := math.Abs(slope)
				if !b.bias && w == 0 {
					excess -= task.L1
				} else if !b.bias {
					excess = math.Abs(slope + 2*task.L2*w + math.Copysign(task.L1, w))
				}
				if excess > 1e-3 {
					t.Errorf("gradient descent %v: parameter %d = %v has slope %v", cfg.GradientDescent, b.offset+i, w, slope)
				}
			}
		}
		if s := n.Sparsity(); s < 0.2 || s > 0.95 {
			t.Errorf("gradient descent %v: sparsity %v", cfg.GradientDescent, s)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	for _, name := range []string{nameCPU, nameGo} {
		for _, c := range []struct{ networks, inputs int }{{1, 16}, {10, 10}, {100, 100}} {
			b.Run(fmt.Sprintf("%s/networks=%d/inputs=%d", name, c.networks, c.inputs), func(b *testing.B) {
				x, y := mat.NewDense(200, c.inputs, normals(1, 200*c.inputs)), mat.NewDense(200, 1, normals(2, 200))
				nets := startBatch(b, openDevice(b, name), x, slices.Repeat([]Task{{Y: y}}, c.networks), Config{})
				advance := func(steps int) {
					if err := nets.advance(b.Context(), steps, 0.01); err != nil {
						b.Fatal(err)
					}
				}
				advance(2) // compiles
				for b.Loop() {
					advance(checkEvery)
				}
				b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*checkEvery), "ms/step")
			})
		}
	}
}
