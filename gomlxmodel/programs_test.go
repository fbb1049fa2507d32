package gomlxmodel

import (
	"testing"

	"github.com/gomlx/gomlx/pkg/core/graph"
)

func TestProgramsAreKeptAndBounded(t *testing.T) {
	d, builds := openDevice(t, nameGo).lanes[0], 0
	scale := func(name string, factor float64, size int) float64 {
		out := d.run(name, func(s nodes) nodes {
			builds++
			return nodes{keyY: {graph.MulScalar(s[keyX][0], factor)}}
		}, buffers{keyX: {tensor(append(make([]float64, size-1), 1), size)}})
		return fetch(out[keyY][0])[size-1]
	}
	if a, b, c := scale("double", 2, 1), scale("triple", 3, 1), scale("double", 2, 1); a != 2 || b != 3 || c != 2 || builds != 2 {
		t.Errorf("got %v, %v and %v from %d builds", a, b, c, builds)
	}
	for size := range 2 * idlePrograms {
		scale("double", 2, size+1)
	}
	if got := scale("triple", 3, 1); got != 3 || len(d.programs.kept) != idlePrograms {
		t.Errorf("got %v, with %d programs kept", got, len(d.programs.kept))
	}
}
