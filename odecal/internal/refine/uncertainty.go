package refine

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// An Axis is one independent source of error in a fit, at one standard deviation.
type Axis struct {
	Params []float64   `json:"params"`
	Ends   [][]float64 `json:"ends,omitempty"` // the change in each of [Result.Ends]
}

// Ends returns the segments that end a run, and the fitted state at the end of each.
func (r *Result) Ends() (segments []int, states [][]float64) {
	d := r.Data
	for k, segment := range d.Segments {
		if k+1 == len(d.Segments) || d.Segments[k+1].Run != segment.Run {
			segments, states = append(segments, k), append(states, r.last.ends[k][:d.Layout.States():d.Layout.States()])
		}
	}
	return segments, states
}

// Axes returns a square root of the covariance of the parameters and of any one run's last state.
func (r *Result) Axes() []Axis {
	q, n, p := r.last, r.Data.Layout.States(), len(r.Params)
	last, _ := r.Ends()
	inflation := r.inflation()
	axis := func(params, starts []float64) Axis {
		floats.Scale(inflation, params)
		floats.Scale(inflation, starts)
		a := Axis{Params: params}
		for _, k := range last {
			a.Ends = append(a.Ends, q.endChange(k, starts[k*n:][:n], params))
		}
		return a
	}
	var axes []Axis
	m, _ := q.factor(0, nil)
	for j := range p {
		params := make([]float64, p)
		params[j] = 1 / math.Sqrt(m.Data[j*p])
		m.Backward(params)
		axes = append(axes, axis(params, q.follow(params, 0)))
	}
	// A run's last start is eliminated last, so its own block of the factor gives its covariance.
	scale := q.whitening()
	for i := range n {
		starts := make([]float64, len(q.starts))
		for _, k := range last {
			starts[k*n+i] = scale[k*n+i]
		}
		q.states.Backward(starts)
		axes = append(axes, axis(make([]float64, p), starts))
	}
	return axes
}

// inflation corrects standard errors for heavy tails, under which the weights overstate what a point says.
func (r *Result) inflation() float64 {
	information := 0.0
	for _, p := range r.Data.Points {
		information += r.Data.Noise[p.Variable].Information()
	}
	return math.Sqrt(float64(len(r.Data.Points)) / information)
}

// StdErrs returns the standard error of each parameter.
func (r *Result) StdErrs() []float64 {
	errs := r.spreads()
	floats.Scale(r.inflation(), errs)
	return errs
}

// spreads returns the width of the deviance's valley along each parameter.
func (r *Result) spreads() []float64 {
	m, _ := r.last.factor(0, nil)
	inverse, errs := m.Inverse(), make([]float64, m.N)
	for i := range errs {
		errs[i] = math.Sqrt(max(0, inverse.Data[i*m.N]))
	}
	return errs
}

// Zeroed returns the parameters that fit best, to first order, with parameter k at zero, and the rise in deviance there.
func (r *Result) Zeroed(k int) (params []float64, rise float64) {
	m, _ := r.last.factor(0, nil)
	params = make([]float64, m.N)
	params[k] = 1
	m.Solve(params)
	shift := -r.Params[k] / params[k]
	return floats.AddScaledTo(params, r.Params, shift, params), -shift * r.Params[k]
}

// Evidence returns the deviance with the parameters integrated out too, which needs a
// prior on each. It also returns how far the data settle each parameter, from 0 to 1.
func (r *Result) Evidence() (deviance float64, settled []float64) {
	_, logDet := r.last.factor(0, nil)
	settled = r.spreads()
	for i, precision := range r.opts.Precision {
		logDet -= math.Log(precision)
		settled[i] = 1 - precision*settled[i]*settled[i]
	}
	return r.Score() + logDet, settled
}

// Misfit returns the mean square of the standardised residuals, with the wild ones down-weighted. It is about 1 for a model that is right.
func (r *Result) Misfit() float64 {
	losses := make([]float64, 0, len(r.Fitted))
	for i, p := range r.Data.Points {
		if z := (p.Value - r.Fitted[i]) / p.SD; !math.IsInf(p.SD, 1) {
			losses = append(losses, z*z*r.Data.Noise[p.Variable].Weight(z))
		}
	}
	return floats.Sum(losses) / float64(len(losses))
}
