package gomlxmodel

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func normals(seed uint64, n int) []float64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// randomNetwork has three inputs, of which the last is constant, and two outputs.
func randomNetwork(a architecture) *Network {
	a.Sizes = []int{3, 5, 4, 2}
	_, size := a.blocks()
	return newNetwork(spec{
		architecture: a,
		Input:        scaling{Mean: []float64{1, -2, 3}, Spread: []float64{2, 0.5, 0}},
		Output:       scaling{Mean: []float64{10, -1}, Spread: []float64{3, 0.25}},
		Params:       normals(1, size),
	})
}

func eval(n *Network, x []float64) []float64 {
	_, outputs := n.Dims()
	y := make([]float64, outputs)
	n.Eval(y, x)
	return y
}

const smallNetwork = `{"sizes":[1,2,1],"activation":"relu","skip":true,"maxOutput":20,
	"input":{"mean":[1],"spread":[2]},"output":{"mean":[5],"spread":[10]},"params":[1,-1,0,0,1,1,0.5,2]}`

func TestStoredNetworkMatchesClosedForm(t *testing.T) {
	var n Network
	if err := json.Unmarshal([]byte(smallNetwork), &n); err != nil {
		t.Fatal(err)
	}
	for _, x := range []float64{-7, 0, 1, 4, 100} {
		z := (x - 1) / 2
		if got, want := eval(&n, []float64{x})[0], 5+10*min(20, math.Abs(z)+z/2+2); got != want {
			t.Errorf("f(%v) = %v, want %v", x, got, want)
		}
	}
	if got := n.Sparsity(); got != 0.25 {
		t.Errorf("sparsity = %v, want 0.25", got)
	}
}

func TestDamagedNetworksAreRefused(t *testing.T) {
	for _, edit := range [][2]string{
		{"[1,2,1]", "[1,3,1]"}, {"[1,2,1]", "[1,1]"}, {"[1,2,1]", "[1,-2,1]"}, {"[1,2,1]", "[]"},
		{"[1,2,1]", "[1,9223372036854775807,1]"}, {"relu", "gelu"}, {"true", "false"}, {":20", ":-1"},
		{`"mean":[1]`, `"mean":[]`}, {"[10]", "[-10]"}, {"0.5,2]", "0.5]"}, {"0.5", "1e999"},
	} {
		if err := json.Unmarshal([]byte(strings.Replace(smallNetwork, edit[0], edit[1], 1)), new(Network)); err == nil {
			t.Errorf("accepted %s in place of %s", edit[1], edit[0])
		}
	}
	n := randomNetwork(architecture{Activation: ReLU})
	notFinite := n.Params()
	notFinite[3] = math.NaN()
	for i, bad := range []*Network{nil, {}, n.WithParams(nil), n.WithParams(notFinite)} {
		if bad.Validate() == nil {
			t.Errorf("bad network %d is valid", i)
		}
	}
}

func TestWrongLengthsGiveNaN(t *testing.T) {
	n := randomNetwork(architecture{Activation: ReLU})
	x, y := make([]float64, 3), make([]float64, 2)
	for i, call := range []func(){
		func() { n.Eval(y, x[:2]) },
		func() { n.Eval(y[:1], x) },
		func() { n.WithParams(x).Eval(y, x) },
		func() { new(Network).Eval(y, nil) },
		func() { n.Jacobians(y, make([]float64, 5), nil, x) },
		func() { n.Jacobians(y, make([]float64, 6), make([]float64, 1), x) },
	} {
		clear(y)
		if call(); !math.IsNaN(y[0]) {
			t.Errorf("call %d gave %v", i, y)
		}
	}
}

func TestEncodingsLoseNothing(t *testing.T) {
	type file struct{ Net *Network }
	saved := file{randomNetwork(architecture{Activation: Tanh, Skip: true, MaxOutput: 3})}
	var viaJSON, viaGob file
	var buf bytes.Buffer
	for _, err := range []error{
		json.NewEncoder(&buf).Encode(saved), json.NewDecoder(&buf).Decode(&viaJSON),
		gob.NewEncoder(&buf).Encode(saved), gob.NewDecoder(&buf).Decode(&viaGob),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for seed := range uint64(10) {
		x := normals(seed, 3)
		if want := eval(saved.Net, x); !slices.Equal(eval(viaJSON.Net, x), want) || !slices.Equal(eval(viaGob.Net, x), want) {
			t.Errorf("a decoded network differs at %v", x)
		}
	}
}

func TestJacobiansMatchFiniteDifferences(t *testing.T) {
	for _, a := range []architecture{
		{Activation: ReLU}, {Activation: Tanh}, {Activation: Tanh, Skip: true}, {Activation: ReLU, Skip: true, MaxOutput: 3},
	} {
		t.Run(fmt.Sprint(a), func(t *testing.T) {
			n := randomNetwork(a)
			central := &fd.JacobianSettings{Formula: fd.Central}
			y, dx, dp := make([]float64, 2), make([]float64, 6), make([]float64, 2*n.size)
			for seed := range uint64(10) {
				x := normals(seed, 3)
				wantX, wantP := mat.NewDense(2, 3, nil), mat.NewDense(2, n.size, nil)
				fd.Jacobian(wantX, n.Eval, x, central)
				fd.Jacobian(wantP, func(y, p []float64) { n.WithParams(p).Eval(y, x) }, n.Params(), central)
				for _, dparams := range [][]float64{nil, dp} {
					fillNaN(y, dx, dp)
					n.Jacobians(y, dx, dparams, x)
					if !slices.Equal(y, eval(n, x)) || !floats.EqualApprox(dx, wantX.RawMatrix().Data, 1e-6) {
						t.Errorf("at %v: value %v, by inputs %v, want %v", x, y, dx, wantX.RawMatrix().Data)
					}
				}
				if !floats.EqualApprox(dp, wantP.RawMatrix().Data, 1e-6) {
					t.Errorf("at %v: by parameters %v, want %v", x, dp, wantP.RawMatrix().Data)
				}
			}
		})
	}
}

func TestNetworkIsImmutableAndShareable(t *testing.T) {
	n := randomNetwork(architecture{Activation: Tanh})
	p := n.Params()
	copied := n.WithParams(p)
	want := eval(n, normals(0, 3))
	clear(p)
	var wg sync.WaitGroup
	for _, net := range []*Network{n, n, copied, copied} {
		wg.Go(func() {
			for range 1000 {
				if got := eval(net, normals(0, 3)); !slices.Equal(got, want) {
					t.Errorf("got %v, want %v", got, want)
					return
				}
			}
		})
	}
	wg.Wait()
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	n := randomNetwork(architecture{Activation: Tanh, Skip: true})
	x, y, dx, dp := normals(0, 3), make([]float64, 2), make([]float64, 6), make([]float64, 2*n.size)
	for i, call := range []func(){func() { n.Eval(y, x) }, func() { n.Jacobians(y, dx, dp, x) }} {
		if allocs := testing.AllocsPerRun(1000, call); allocs > 0 {
			t.Errorf("call %d allocates %v times", i, allocs)
		}
	}
}
