package gomlxmodel

import (
	"math"
	"slices"
	"testing"

	"github.com/gomlx/gomlx/pkg/core/graph"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/shooting"
	"github.com/odecal/odecal/internal/solver"
)

// The test's form has a hidden g that is dosed, a measured x, an input u = 1 − 2t, and a network of two units:
//
//	g' = −k g,    x' = g + u + network(x),    and a dose moves g by its gain.
//
// Its parameters are k, the gain and the weights. One window gives a dose, and then takes three steps.
const testStep, testDose = 0.02, 0.7

func testCalibration(params, start []float64) *shooting.Calibration {
	ones := slices.Repeat([]float64{1}, len(params))
	form := shooting.Form{
		Ops: []shooting.Op{
			{Name: "argument"}, {Name: "argument", Index: 1}, {Name: "argument", Index: 2}, {Name: "argument", Index: 3},
			{Name: "parameter"}, {Name: "parameter", Index: 1}, {Name: "number"},
			7:  {Name: "*", Args: []int{4, 0}},
			8:  {Name: "neg", Args: []int{7}},
			9:  {Name: "network", Args: []int{1}},
			10: {Name: "+", Args: []int{0, 2}},
			11: {Name: "+", Args: []int{10, 9}},
			12: {Name: "*", Args: []int{3, 5}},
		},
		Networks: []shooting.Network{{First: 2, Units: 2, Mean: []float64{0.1}, Spread: []float64{0.5}, Size: 2}},
		Rates:    []int{8, 11}, Outputs: []int{1}, Pushes: []int{12, 6},
	}
	w := shooting.Window{
		Start: start, Joined: true,
		Lengths:  [shooting.Steps]float64{0, testStep, testStep, testStep},
		Amounts:  [][shooting.Steps]float64{{testDose}},
		Inputs:   make([][2*shooting.Steps + 1]float64, 1),
		Design:   make([][shooting.Steps + 1][shooting.Steps + 1]float64, 1),
		Response: [][shooting.Steps + 1]float64{{0, 1, 1, 1, 1}},
	}
	for half := range w.Inputs[0] {
		w.Inputs[0][half] = 1 - float64(max(half-2, 0))*testStep
	}
	for node := 1; node <= shooting.Steps; node++ {
		w.Design[0][node][node] = 1
	}
	return &shooting.Calibration{
		Form: form, Windows: []shooting.Window{w}, Scale: []float64{1, 1}, Gap: []float64{2, 2},
		Params: params, Widths: ones, Centre: ones, Precision: ones, Lower: ones, Upper: ones,
	}
}

// exactWindowLoss takes the parameters and then the start, and uses the adaptive solver. The next window starts at zero.
func exactWindowLoss(t *testing.T, p []float64) (loss float64) {
	robust := func(r float64) float64 { return 18 * (math.Sqrt(1+r*r/9) - 1) }
	problem := solver.Problem{
		States: 2,
		Rate: func(dst []float64, t float64, s []float64) {
			z := (s[1] - 0.1) / 0.5
			network := p[6]*math.Tanh(p[2]*z+p[3]) + p[7]*math.Tanh(p[4]*z+p[5]) + p[8]*z + p[9]
			dst[0], dst[1] = -p[0]*s[0], s[0]+1-2*t+2*network
		},
		Row: func(k int, s []float64) {
			if loss += robust(s[1] - 1); k == 3 {
				loss += robust(s[0]/2) + robust(s[1]/2)
			}
		},
	}
	start, times := []float64{p[10] + p[1]*testDose, p[11]}, []float64{0, testStep, 2 * testStep, 3 * testStep}
	if err := new(solver.Solver).Solve(t.Context(), problem, start, times, solver.Options{RelTol: 1e-11}); err != nil {
		t.Fatal(err)
	}
	return loss
}

func TestGradientsOfAFormThroughTheSolver(t *testing.T) {
	at := normals(1, 12)
	floats.Scale(0.6, at)
	want := fd.Gradient(nil, func(p []float64) float64 { return exactWindowLoss(t, p) }, at, &fd.Settings{Formula: fd.Central, Step: 1e-4})
	for _, name := range []string{nameGo, nameCPU} {
		c := testCalibration(at[:10], at[10:])
		l, leave := openDevice(t, name).join()
		defer leave()
		out := l.run("test of a form", func(s nodes) nodes {
			dealt := graph.Const(s[keyStarts][0].Graph(), [][]int32{{0}})
			starts := graph.SliceAxis(s[keyStarts][0], 1, graph.AxisRange(0, 2))
			return nodes{keyParams: windowGradients(&c.Form, shapeOf(&c.Windows[0]), s, dealt, starts)}
		}, calibrationState(c))
		got := append(fetch(out[keyParams][0]), fetch(out[keyParams][1])[:2]...)
		for i := range want {
			if !(math.Abs(got[i]-want[i]) < 0.01*math.Abs(want[i])+1e-4) {
				t.Errorf("on %s, slope %d is %v, want %v", name, i, got[i], want[i])
			}
		}
	}
}
