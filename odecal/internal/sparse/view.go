package sparse

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/shooting"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/states"
)

const (
	nodes        = shooting.Nodes
	mostFolds    = 4
	mostSegments = 4096
)

// A view is the smoothed states in segments of one length.
type view struct {
	*Problem
	grid         *integral.Grid
	step         float64
	z            [][]float64 // the arguments at the nodes, standardised
	mean, spread []float64
	fold         []int // that holds each segment out
}

// views shares them among the equations.
type views struct {
	Problem
	mu      sync.Mutex
	step    float64 // that of the typical variable
	doubled map[int]*view
	drafts  []*draft // by variable
}

// of returns the view that suits a variable. Its steps resolve the curves, and each segment spans several measurements.
func (vs *views) of(variable int) (*view, error) {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	if vs.doubled == nil {
		vs.doubled, vs.step = map[int]*view{}, vs.typicalStep()
	}
	doublings := int(max(0, math.Ceil(math.Log2(vs.spacing(variable)/vs.step/2.5))))
	if v := vs.doubled[doublings]; v != nil {
		return v, nil
	}
	v, err := newView(&vs.Problem, math.Ldexp(vs.step, doublings))
	vs.doubled[doublings] = v
	return v, err
}

func (p *Problem) typicalStep() float64 {
	const perBandwidth = 4 // steps
	var bandwidths, spacings []float64
	for j := range p.Layout.Variables {
		bandwidths, spacings = append(bandwidths, states.Bandwidth(p.Curves[j])), append(spacings, p.spacing(j))
	}
	slices.Sort(bandwidths)
	slices.Sort(spacings)
	return max(bandwidths[len(bandwidths)/10]/perBandwidth, spacings[len(spacings)/2])
}

// spacing returns the mean time between a variable's measurements, without the long gaps.
func (p *Problem) spacing(variable int) float64 {
	var length, steps float64
	for _, s := range p.Obs.Variable(variable) {
		for _, times := range states.Stretches(slices.Compact(slices.Clone(s.Times)), 0) {
			length, steps = length+times[len(times)-1]-times[0], steps+float64(len(times)-1)
		}
	}
	return length / max(steps, 1)
}

func newView(p *Problem, step float64) (*view, error) {
	grid, err := integral.Segmented(p.Layout, p.Obs, p.Curves, step, nodes, mostSegments)
	if err != nil {
		return nil, err
	}
	if grid.Len() < mostFolds*nodes {
		return nil, errTooFew
	}
	v := &view{Problem: p, grid: grid, step: step}
	v.z, v.mean, v.spread = grid.Standardised()
	v.deal()
	return v, nil
}

// deal gives each fold whole runs if there are many, and otherwise blocks of neighbouring segments.
func (v *view) deal() {
	const leastRuns, blocks = 2 * mostFolds, 5 * mostFolds
	v.fold = make([]int, v.grid.Len()/nodes)
	for k := 1; k < len(v.fold); k++ {
		v.fold[k] = v.fold[k-1]
		if v.run(k) != v.run(k-1) {
			v.fold[k]++
		}
	}
	byRun := v.fold[len(v.fold)-1]+1 >= leastRuns
	for k := range v.fold {
		if !byRun {
			v.fold[k] = k / max(1, len(v.fold)/blocks)
		}
		v.fold[k] %= v.plan().folds
	}
}

func (v *view) run(segment int) int {
	run, _ := v.grid.Stretch(segment)
	return run
}

// rateScale returns the mean and the spread of a variable's smoothed rate.
func (v *view) rateScale(variable int) (mean, spread float64) {
	var rates []float64
	for k := range v.fold {
		run, times := v.grid.Stretch(k)
		rates = append(rates, v.Curves[variable].At(run, v.Layout.Order, times)...)
	}
	mean, spread = stat.PopMeanStdDev(rates, nil)
	const least = 1e-3 // of the mean, so that a rate which smoothing made constant can still be corrected
	return mean, max(spread, least*math.Abs(mean))
}
