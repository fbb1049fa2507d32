package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/band"
	"github.com/odecal/odecal/internal/num"
)

// StartSpread is the prior spread of a stretch's first state about its guess, in units of Scale.
const StartSpread = 3

// A linearisation is the objective at some parameters and starts, with its
// Gauss–Newton equations. The starts form a band, which the parameters border.
type linearisation struct {
	params, starts []float64
	objective      float64
	unsettled      float64     // the part of it that moving the starts alone would remove
	fitted         []float64   // at each point
	ends           [][]float64 // of each segment: the state, then its derivatives

	states       band.Matrix
	border       [][]float64 // for each parameter, its products with the starts
	corner       band.Matrix // full
	stateForce   []float64   // minus half the gradient
	paramForce   []float64
	statesLogDet float64
}

// linearise solves every segment.
func (f *fitter) linearise(ctx context.Context, params, starts []float64) (*linearisation, error) {
	n, p := f.Layout.States(), len(params)
	q := &linearisation{
		params: params, starts: starts, fitted: make([]float64, len(f.Points)),
		states: band.New(len(starts), 2*n), corner: band.New(p, p), stateForce: make([]float64, len(starts)), paramForce: make([]float64, p),
	}
	for range p {
		q.border = append(q.border, make([]float64, len(starts)))
	}
	f.shooter.f = f.field(params)
	row := make([]float64, 2*n)
	for k, segment := range f.Segments {
		start := starts[k*n:][:n]
		if !segment.Joined {
			for i, guess := range f.Guess[k*n:][:n] {
				sd := StartSpread * f.Scale[i]
				q.objective += q.add(k*n+i, []float64{1}, nil, guess-start[i], 1/(sd*sd))
			}
		} else {
			end := q.ends[k-1]
			for i := range n {
				derivatives, sd := end[n+i*(n+p):][:n+p], f.opts.Drift*segment.kick[i]
				clear(row[copy(row, derivatives[:n]):])
				row[n+i] = -1
				q.objective += q.add((k-1)*n, row[:n+i+1], derivatives[n:], start[i]-end[i], 1/(sd*sd))
			}
		}
		path, err := f.shooter.shoot(ctx, k, start, segment.times)
		if err != nil {
			return nil, err
		}
		q.ends = append(q.ends, path[len(path)-1])
		at := 0
		for i := segment.Lo; i < segment.Hi; i++ {
			point := f.Points[i]
			for segment.times[at] < point.Time {
				at++
			}
			if q.fitted[i] = path[at][point.Variable]; math.IsInf(point.SD, 1) {
				continue
			}
			model, residual := f.Noise[point.Variable], point.Value-q.fitted[i]
			derivatives := path[at][n+point.Variable*(n+p):][:n+p]
			q.add(k*n, derivatives[:n], derivatives[n:], residual, model.Weight(residual/point.SD)/(point.SD*point.SD))
			q.objective += model.Loss(residual / point.SD)
		}
	}
	for i, precision := range f.opts.Precision {
		offset := -params[i]
		if f.opts.Centre != nil {
			offset += f.opts.Centre[i]
		}
		q.corner.Data[i*p] += precision
		q.paramForce[i] += precision * offset
		q.objective += precision * offset * offset
	}
	if !q.eliminate() {
		return nil, ErrFailed
	}

	// With little drift, the second-order error of a good step makes jumps that the
	// objective punishes hard, though the next step will close them. So the starts
	// count as corrected, at a price for how far that moves them.
	gain := floats.Dot(q.stateForce, q.stateForce)
	for i, move := range q.follow(nil, 1) {
		kick := f.Segments[i/n].kick[i%n]
		q.unsettled += move * move / (kick * kick)
	}
	q.unsettled = min(q.unsettled+gain*f.opts.Drift*f.opts.Drift/100, gain)
	q.objective = max(q.objective-gain, 0) + q.unsettled
	if !num.Finite(q.objective, q.statesLogDet) { // a solution can be finite, and its square not
		return nil, ErrFailed
	}
	return q, nil
}

// add adds a residual with its derivatives by the starts from first on and by the parameters. It returns its weighted square.
func (q *linearisation) add(first int, byStarts, byParams []float64, residual, weight float64) float64 {
	q.states.AddOuter(first, weight, byStarts)
	for i, v := range byStarts {
		q.stateForce[first+i] += weight * residual * v
	}
	q.corner.AddOuter(0, weight, byParams)
	for j, v := range byParams {
		w, border := weight*v, q.border[j][first:][:len(byStarts)]
		q.paramForce[j] += w * residual
		for i, s := range byStarts {
			border[i] += w * s
		}
	}
	return weight * residual * residual
}

// eliminate factors the band, whitens the border and the starts' force by it,
// and leaves the equations of the parameters alone in the corner.
func (q *linearisation) eliminate() (ok bool) {
	if q.statesLogDet, ok = q.states.Factor(); !ok {
		return false
	}
	scale := q.whitening()
	for _, column := range append(q.border, q.stateForce) {
		q.states.Forward(column)
		floats.Mul(column, scale)
	}
	p := len(q.params)
	for i, a := range q.border {
		q.paramForce[i] -= floats.Dot(a, q.stateForce)
		least := 1e-13 * q.corner.Data[i*p] // what rounding leaves of a parameter that the starts can replace
		for k, b := range q.border[i:] {
			q.corner.Data[i*p+k] -= floats.Dot(a, b)
		}
		q.corner.Data[i*p] = max(q.corner.Data[i*p], 0) + least + 1e-300
	}
	return true
}

func (q *linearisation) whitening() []float64 {
	scale := make([]float64, q.states.N)
	for i := range scale {
		scale[i] = 1 / math.Sqrt(q.states.Data[i*q.states.Width])
	}
	return scale
}

// factor returns the factors of the parameters' equations, with the diagonal
// raised by at least the share damping, and the pinned parameters held still.
func (q *linearisation) factor(damping float64, pinned []bool) (m band.Matrix, logDet float64) {
	p := len(q.params)
	damping = min(damping, 1e10)
	for ok := false; !ok && damping < 1e20; damping = max(10*damping, 1e-12) {
		m = band.Matrix{N: p, Width: p, Data: slices.Clone(q.corner.Data)}
		for i := range p {
			if m.Data[i*p] *= 1 + damping; pinned != nil && pinned[i] {
				m.Data[i*p] *= 1e30
			}
		}
		logDet, ok = m.Factor()
	}
	return m, logDet
}

// follow returns the change in the starts that goes with a change in the parameters,
// and with a share of their own Gauss–Newton step.
func (q *linearisation) follow(params []float64, share float64) []float64 {
	starts := floats.ScaleTo(make([]float64, len(q.starts)), share, q.stateForce)
	for j, change := range params {
		floats.AddScaled(starts, -change, q.border[j])
	}
	floats.Mul(starts, q.whitening())
	q.states.Backward(starts)
	return starts
}

// endChange returns the change in the end of segment k, for small changes in its start and the parameters.
func (q *linearisation) endChange(k int, start, params []float64) []float64 {
	n, change := len(start), make([]float64, len(start))
	for i := range change {
		derivatives := q.ends[k][n+i*(n+len(params)):][:n+len(params)]
		change[i] = floats.Dot(derivatives[:n], start) + floats.Dot(derivatives[n:], params)
	}
	return change
}
