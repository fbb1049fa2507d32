package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/shooting"
	"github.com/odecal/odecal/odecal/internal/curves"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/noise"
)

// An equation is the state of one target's fit.
type equation struct {
	*view
	target               int
	rows                 *integral.Rows
	whiteners            integral.Whiteners
	null                 integral.Fit // of a constant rate
	least                float64      // the smallest error worth modelling
	rateMean, rateSpread float64

	inputs   []int       // arguments of f
	ensemble             // the best so far
	z        [][]float64 // that of the view, with any sharper curves
	evidence []evidence
	tries    []int     // how often each argument has entered
	explored []int     // how often each has been in a fresh search
	restarts int       // from new random weights
	before   *equation // while they change
	changed  bool      // the inputs are no longer those of the ensemble

	network *gomlxmodel.Network // trained on all the data
	solved  bool                // through the solver
}

// An ensemble is a network for each fold, and how they do on what they held out.
type ensemble struct {
	width   int
	ridge   float64
	weights [mostFolds]shooting.Weights
	rough   bool // it is soon trained again, so its slopes may stand in for its values
	members []*gomlxmodel.Network

	rates  []float64   // at each node, by the member that did not see it
	slopes [][]float64 // their derivatives by each standardised input
	fit    integral.Fit
}

func (vs *views) equation(target int) (*equation, error) {
	v, err := vs.of(target)
	if err != nil {
		return nil, err
	}
	e := &equation{view: v, z: v.z, target: target, least: noise.Least(v.Obs.Variable(target))}
	e.rows = v.grid.Rows(v.Undosed.Variable(target), e.precisions())
	if len(e.rows.Y) < 2*mostFolds {
		return nil, errTooFew
	}
	e.rateMean, e.rateSpread = v.rateScale(target)
	e.evidence, e.tries, e.explored = make([]evidence, len(v.z)), make([]int, len(v.z)), make([]int, len(v.z))
	e.inputs = slices.DeleteFunc(num.UpTo(len(v.z)), func(a int) bool { return !e.fixed(a) })
	e.width, e.ridge = usualWidth, usualRidge

	regressors := [][]float64{e.rows.Integrate(slices.Repeat([]float64{1}, v.grid.Len()))}
	e.whiteners = e.rows.Whiteners()
	e.null = e.whiteners.BestFit(e.rows.Y, regressors)
	for _, a := range e.inputs {
		regressors = append(regressors, e.rows.Integrate(v.z[a]))
	}
	e.fit = e.whiteners.BestFit(e.rows.Y, regressors)
	return e, nil
}

// precisions returns the weight of each measurement: less where the noise is larger, and for the wild.
func (e *equation) precisions() [][]float64 {
	if e.Noise == nil {
		return nil
	}
	m, typical := e.Noise[e.target], e.typicalNoise()
	var all [][]float64
	for r, s := range e.Obs.Variable(e.target) {
		weights := e.Curves[e.target].At(r, 0, s.Times)
		for i, level := range weights {
			sd := m.SD(level)
			weights[i] = max(m.Weight((s.Values[i]-level)/sd), 1e-6) * typical * typical / (sd * sd)
		}
		all = append(all, weights)
	}
	return all
}

func (e *equation) typicalNoise() float64 {
	if e.Noise == nil {
		return 1
	}
	return e.noiseOf(e.target)
}

func (v *view) noiseOf(variable int) float64 {
	return v.Noise[variable].SD(math.Hypot(v.mean[variable], v.spread[variable]))
}

func (e *equation) source(argument int) int {
	source, _ := e.Layout.Source(argument)
	return source
}

func (e *equation) allowed(argument int) bool {
	return !slices.Contains(e.Forbidden[e.target], e.source(argument))
}

// fixed reports whether an argument is an input whatever the evidence: it is required, or the equation's own state.
func (e *equation) fixed(argument int) bool {
	source := e.source(argument)
	return source == e.target && e.allowed(argument) || slices.Contains(e.Required[e.target], source)
}

// setInputs changes them, and keeps the weights of those that stay.
func (e *equation) setInputs(inputs []int) {
	for f := range e.weights {
		w := &e.weights[f]
		byInput := make([][]float64, len(inputs))
		for i, a := range inputs {
			if was := slices.Index(e.inputs, a); was >= 0 && w.Rest != nil {
				byInput[i] = w.ByInput[was]
			}
		}
		w.ByInput = byInput
	}
	e.inputs, e.changed = inputs, e.changed || !slices.Equal(inputs, e.inputs)
}

// segments returns the equation as the device takes it, whitened for the errors that the ensemble leaves.
func (e *equation) segments() *shooting.Equation {
	out := &shooting.Equation{
		Segments: make([]shooting.Segment, len(e.fold)),
		Mean:     num.Pick(e.mean, e.inputs), Spread: num.Pick(e.spread, e.inputs),
		RateMean: e.rateMean, RateSpread: e.rateSpread,
	}
	if len(e.inputs) == 0 { // a network needs one
		out.Mean, out.Spread = []float64{0}, []float64{0}
	}
	values := make([]shooting.Values, len(e.fold)*len(e.inputs))
	for k := range out.Segments {
		s := &out.Segments[k]
		s.Inputs = values[k*len(e.inputs):][:len(e.inputs)]
		for i, a := range e.inputs {
			for n, v := range e.z[a][k*nodes:][:nodes] {
				s.Inputs[i][n] = float32(v)
			}
		}
	}

	// Segments are independent, so one regressor gives a node's column in them all.
	sd := max(floats.Norm(e.fit.Residual, 2)/math.Sqrt(float64(len(e.fit.Residual))), e.least)
	response := e.fit.Whiten(e.rows.Y)
	var design [nodes][]float64
	for n := range design {
		unit := make([]float64, e.grid.Len())
		for k := range e.fold {
			unit[k*nodes+n] = 1
		}
		design[n] = e.whitened(unit)
		floats.AddScaled(response, -e.rateMean, design[n])
	}
	for i, k := range e.rows.Stretch {
		first, _ := slices.BinarySearch(e.rows.Stretch, k)
		s := &out.Segments[k]
		s.Response[i-first] = float32(response[i] / sd)
		for n, column := range design {
			s.Design[i-first][n] = float32(column[i] * e.rateSpread / sd)
		}
	}
	return out
}

// whitened returns the regressor of values at the nodes.
func (e *equation) whitened(values []float64) []float64 {
	return e.fit.Whiten(e.rows.Integrate(values))
}

// release leaves the equation's own state to the solver. What stays in the inputs is
// where that state would go under the mean rate, from the smoothed start and with the doses.
func (e *equation) release(out *shooting.Equation) {
	order := e.Layout.Order
	for m := range order {
		gains := make([]float64, len(out.Mean))
		out.Gains = append(out.Gains, gains)
		a := m*e.Layout.Variables + e.target
		i := slices.Index(e.inputs, a)
		if i < 0 || e.spread[a] == 0 {
			continue
		}
		gains[i] = e.rateSpread * math.Pow(e.step, float64(order-m)) / e.spread[a]
		for k := range out.Segments {
			run, times := e.grid.Stretch(k)
			dosed := func(derivative int, t float64) float64 {
				return curves.Moved(e.Layout, e.Doses, e.Obs.Runs[run].Doses, e.target, derivative, t)
			}
			out.Segments[k].Step = float32((times[1] - times[0]) / e.step)
			for n, t := range times {
				x, power := dosed(m, t), 1.0
				for d := m; d < order; d++ {
					x += power * (e.value(d*e.Layout.Variables+e.target, k*nodes) - dosed(d, times[0]))
					power *= (t - times[0]) / float64(d-m+1)
				}
				out.Segments[k].Inputs[i][n] = float32((x + power*e.rateMean - e.mean[a]) / e.spread[a])
			}
		}
	}
}

// at writes the inputs at a node.
func (e *equation) at(x []float64, node int) {
	for i, a := range e.inputs {
		x[i] = e.value(a, node)
	}
}

func (e *equation) value(argument, node int) float64 {
	return e.mean[argument] + e.spread[argument]*e.z[argument][node]
}

// validate sets what an ensemble's members give on the segments that they held out.
func (e *equation) validate(s *ensemble) {
	s.rates, s.slopes = make([]float64, e.grid.Len()), make([][]float64, len(e.inputs))
	for i := range s.slopes {
		s.slopes[i] = make([]float64, e.grid.Len())
	}
	x, dx := make([]float64, max(1, len(e.inputs))), make([]float64, max(1, len(e.inputs)))
	for node := range s.rates {
		e.at(x, node)
		s.members[e.fold[node/nodes]].Jacobians(s.rates[node:node+1], dx, nil, x)
		for i, a := range e.inputs {
			s.slopes[i][node] = dx[i] * e.spread[a]
		}
	}
	s.fit = e.misfit(s.rates)
}

// misfit returns what rates at the nodes leave of the measurements.
func (e *equation) misfit(rates []float64) integral.Fit {
	left := e.rows.Integrate(rates)
	return e.whiteners.BestFit(floats.SubTo(left, e.rows.Y, left), nil)
}
