package gomlxmodel

import (
	"os"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// XLA shares products of this size among its threads, of which it would start one for each core.
func TestTrainingIgnoresTheNumberOfCores(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const rows, inputs, outputs = 400, 100, 50
	x, y := mat.NewDense(rows, inputs, normals(1, rows*inputs)), mat.NewDense(rows, outputs, normals(2, rows*outputs))
	teams := []team{{{Y: y}}, {{Y: y, Seed: 1}}, {{Y: y, Seed: 2}}}
	p, err := newProblem(x, slices.Concat(teams...), Config{Hidden: []int{50, 50}, MaxSteps: 50})
	if err != nil {
		t.Fatal(err)
	}
	train := func(cores int, threads string) (params []float64) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		t.Setenv("PJRT_NPROC", threads) // XLA takes it for the number of cores
		r, err := p.trainOn(t.Context(), openDevice(t, nameCPU), teams)
		if err != nil {
			t.Fatal(err)
		}
		if got := os.Getenv("PJRT_NPROC"); got != threads {
			t.Errorf("PJRT_NPROC went from %s to %q", threads, got)
		}
		for _, f := range r.Fits {
			params = append(params, f.Network.Params()...)
		}
		return params
	}
	if !slices.Equal(train(1, "1"), train(16, "16")) {
		t.Error("one core and sixteen give different networks")
	}
}

func TestWorkSpreadsOverLanes(t *testing.T) {
	d := &device{lanes: []*lane{{}, {}}}
	first, leave := d.join()
	if second, _ := d.join(); second == first {
		t.Error("two users share a lane while another is idle")
	}
	leave()
	if third, _ := d.join(); third != first {
		t.Error("a lane that was left is not used again")
	}
}
