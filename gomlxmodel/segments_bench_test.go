package gomlxmodel

import (
	"testing"
	"time"

	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/shooting"
)

// BenchmarkSegmentStep trains sparse networks on one core. It counts only the matrix
// products: two operations for each weight and row forwards, and four backwards.
func BenchmarkSegmentStep(b *testing.B) {
	const inputs, segments, steps = 8, 300, 500
	d := openDevice(b, nameCPU)
	cfg, err := Config{Hidden: []int{16, 16}, Activation: Tanh, Skip: true, MaxSteps: steps}.resolve()
	if err != nil {
		b.Fatal(err)
	}
	e := shot{order: inputs - 1, step: 0.1}.task().Equation
	for e.Gains = nil; len(e.Segments) < segments; {
		e.Segments = append(e.Segments, e.Segments[0])
	}
	var tasks []*shooting.Task
	for i := range d.chunk() {
		tasks = append(tasks, &shooting.Task{Equation: e, Train: num.UpTo(segments), Ridge: 1, Seed: uint64(i)})
	}
	c := chunksOf(tasks, d.chunk())[0]
	c.start(d, cfg, tasks)
	defer c.close()
	train := func() time.Duration {
		began := time.Now()
		if err := c.train(b.Context()); err != nil {
			b.Fatal(err)
		}
		return time.Since(began)
	}
	first := train()
	var later time.Duration
	for b.Loop() {
		later = train()
	}
	operations := float64(6 * c.size * minibatch * shooting.Nodes * steps * len(tasks) * b.N)
	b.ReportMetric(operations/b.Elapsed().Seconds()/1e9, "GFLOP/s")
	b.ReportMetric((first - later).Seconds(), "s-to-compile")
}

// BenchmarkLargeProduct multiplies two square matrices on one core.
func BenchmarkLargeProduct(b *testing.B) {
	const n = 2048
	l, leave := openDevice(b, nameCPU).join()
	defer leave()
	in := buffers{keyX: {tensor(normals(1, n*n), n, n)}, keyParams: {tensor(normals(2, n*n), n, n)}}
	defer free(in)
	multiply := func() {
		out := l.run("product", func(s nodes) nodes {
			return nodes{keyY: {graph.ReduceAllSum(graph.DotGeneral(s[keyX][0], []int{1}, nil, s[keyParams][0], []int{0}, nil))}}
		}, in)
		_ = out[keyY][0].Value() // which waits for the device
		free(out)
	}
	multiply()
	for b.Loop() {
		multiply()
	}
	b.ReportMetric(2*n*n*n*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
}
