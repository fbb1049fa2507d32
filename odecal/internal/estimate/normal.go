package estimate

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

// A quadratic is the Gauss–Newton model of half the objective, in the parameters.
type quadratic struct {
	hessian band.Matrix // full
	score   []float64   // minus the gradient
	misfit  float64     // the terms of the objective that are zero at a perfect fit
	offset  float64     // its other terms
}

func newQuadratic(p int) quadratic {
	return quadratic{hessian: band.New(p, p), score: make([]float64, p)}
}

func (a *quadratic) add(b quadratic) {
	floats.Add(a.hessian.Data, b.hessian.Data)
	floats.Add(a.score, b.score)
	a.misfit += b.misfit
	a.offset += b.offset
}

// normal holds the normal equations at a solution. The starts form a band, which the parameters border.
// The starts are eliminated, and then each run's random effects, which leaves the Schur complement in the parameters.
type normal struct {
	*solution
	quadratic
	data *Data

	starts     band.Matrix // factored
	whitening  []float64   // the inverse roots of its pivots
	border     [][]float64 // for each parameter, its products with the starts; whitened
	startScore []float64   // whitened
	effects    []effects   // of each block, if there are random effects

	objective  float64 // that a step must lower
	unsettled  float64 // the part of it that moving the starts alone would remove
	effectGain float64 // what moving the random effects would remove

	// linear is the deviance once the starts and the random effects have moved, if the model were linear in them.
	linear float64
	// volume is what integrating these out adds to the deviance: the log
	// determinant of their curvature over their priors'.
	volume float64
}

// assemble builds the normal equations of a solution, under the variances of d.
func (f *fitter) assemble(ctx context.Context, d *Data, s *solution) (*normal, error) {
	f.assemblies++
	n, p, size := d.Layout.States(), len(s.Params), len(s.Starts)
	q := &normal{
		solution:   s,
		data:       d,
		starts:     band.New(size, 2*n),
		startScore: make([]float64, size),
		border:     make([][]float64, p),
	}
	memory := make([]float64, p*size)
	for j := range q.border {
		q.border[j] = memory[j*size:][:size]
	}
	blocks := make([]quadratic, len(f.blocks))
	if err := f.eachBlock(ctx, func(b int) {
		blocks[b] = newQuadratic(p)
		q.addPoints(&blocks[b], f.blocks[b])
	}); err != nil {
		return nil, err
	}
	for b, segments := range f.blocks { // a jump touches two segments, which may be in two blocks
		f.addStarts(q, &blocks[b], segments)
	}
	if !q.factorStarts() {
		return nil, ErrFailed
	}
	if len(f.sys.ByRun) > 0 {
		q.effects = make([]effects, len(blocks))
	}
	if err := f.eachBlock(ctx, func(b int) {
		q.eliminateStarts(&blocks[b], f.blocks[b].lo*n, f.blocks[b].hi*n)
		if q.effects != nil {
			values := s.effectsOf(f.sys, d.Segments[f.blocks[b].lo].Run)
			q.effects[b] = eliminateEffects(&blocks[b], f.sys.ByRun, values, d.Spreads)
		}
	}); err != nil {
		return nil, err
	}
	q.quadratic = blocks[0]
	for _, block := range blocks[1:] {
		q.add(block)
	}
	for _, e := range q.effects {
		q.effectGain += e.gain
		q.volume += e.volume
	}
	f.addPrior(q)
	f.total(q)
	// A solution can be finite, and its square not.
	if !num.Finite(q.objective, q.volume, q.effectGain) || !num.Finite(q.score...) {
		return nil, ErrFailed
	}
	return q, nil
}

func (q *normal) addPoints(block *quadratic, segments span) {
	d, n := q.data, q.data.Layout.States()
	width := n + len(q.Params)
	for k := segments.lo; k < segments.hi; k++ {
		for i := d.Segments[k].Lo; i < d.Segments[k].Hi; i++ {
			p := &d.Points[i]
			if p.HeldOut {
				continue
			}
			term, row := d.Noise[p.Output].Term(p.Value, q.fitted[i], p.SD, p.Censored), q.slopes[i*width:][:width]
			q.addRow(block, k*n, row[:n], row[n:], term.Score, term.Weight)
			block.misfit += term.Misfit
			block.offset += term.Offset
		}
	}
}

// addStarts adds the prior of each segment's start: about its guess, or about the end of the segment before.
func (f *fitter) addStarts(q *normal, block *quadratic, segments span) {
	d, n, width := q.data, q.data.Layout.States(), f.width()
	gaussian := func(first int, byStarts, byParams []float64, residual, sd float64) {
		weight := 1 / (sd * sd)
		q.addRow(block, first, byStarts, byParams, weight*residual, weight)
		block.misfit += weight * residual * residual
		q.volume += 2 * math.Log(sd)
	}
	row, unit := make([]float64, 2*n), []float64{1}
	for k := segments.lo; k < segments.hi; k++ {
		for i, start := range q.Starts[k*n:][:n] {
			switch {
			case d.Segments[k].Joined:
				end := (k-1)*n + i
				slopes := q.endSlopes[end*width:][:width]
				clear(row[copy(row, slopes[:n]):])
				row[n+i] = -1
				gaussian((k-1)*n, row[:n+i+1], slopes[n:], start-q.ends[end], f.opts.Process*d.jump(k, i))
			case d.given(f.sys, k, i): // nothing depends on this unknown, so it only keeps its place
				gaussian(k*n+i, unit, nil, 0, 1)
			default:
				gaussian(k*n+i, unit, nil, d.Guess[k*n+i]-start, StartSpread*d.Scale[i])
			}
		}
	}
}

// addRow adds a term that depends on one value, given the value's derivatives
// by the starts from first on and by the parameters.
func (q *normal) addRow(block *quadratic, first int, byStarts, byParams []float64, score, weight float64) {
	q.starts.AddOuter(first, weight, byStarts)
	for i, v := range byStarts {
		q.startScore[first+i] += score * v
	}
	block.hessian.AddOuter(0, weight, byParams)
	for j, v := range byParams {
		if v == 0 {
			continue
		}
		block.score[j] += score * v
		w, border := weight*v, q.border[j][first:][:len(byStarts)]
		for i, s := range byStarts {
			border[i] += w * s
		}
	}
}

// factorStarts factors the band, and whitens the border and the starts' score by it.
func (q *normal) factorStarts() bool {
	logDet, ok := q.starts.Factor()
	if !ok {
		return false
	}
	q.volume += logDet
	q.whitening = make([]float64, q.starts.N)
	for i := range q.whitening {
		q.whitening[i] = 1 / math.Sqrt(q.starts.Data[i*q.starts.Width])
	}
	for _, column := range append(q.border, q.startScore) {
		q.starts.Forward(column)
		floats.Mul(column, q.whitening)
	}
	return true
}

// eliminateStarts takes from a block what the whitened starts lo to hi-1 can do in place of the parameters.
func (q *normal) eliminateStarts(block *quadratic, lo, hi int) {
	const rounding = 1e-13 // what is left of a parameter that the starts can replace
	p := len(q.Params)
	for i, a := range q.border {
		row := block.hessian.Data[i*p:][:p-i]
		least := rounding * row[0]
		block.score[i] -= floats.Dot(a[lo:hi], q.startScore[lo:hi])
		for k, b := range q.border[i:] {
			row[k] -= floats.Dot(a[lo:hi], b[lo:hi])
		}
		row[0] += least
	}
}

// total sums up the objective.
//
// With little process noise, the second-order error of a good step makes jumps that the objective punishes
// hard, though the next step will close them. So the starts count as corrected, at a price for how far that moves them.
func (f *fitter) total(q *normal) {
	const keptShare = 0.01 // of the gain, at a level of 1
	d, n := q.data, q.data.Layout.States()
	gain := floats.Dot(q.startScore, q.startScore)
	for i, move := range q.unwhiten(slices.Clone(q.startScore)) {
		move /= d.Segments[i/n].resolution[i%n]
		q.unsettled += move * move
	}
	q.unsettled = min(q.unsettled+keptShare*gain*f.opts.Process*f.opts.Process, gain)
	corrected := max(q.misfit-gain, 0) + q.offset + d.offset
	q.objective = corrected + q.unsettled + f.opts.volumeChange(q.Params)
	q.linear = corrected - min(q.effectGain, max(q.misfit-gain, 0)) + q.volume
}

// unwhiten turns a whitened score of the starts into their change, in place.
func (q *normal) unwhiten(starts []float64) []float64 {
	floats.Mul(starts, q.whitening)
	q.starts.Backward(starts)
	return starts
}

// deviance is Laplace's approximation to the integral over the starts and the random effects.
func (f *fitter) deviance(q *normal) float64 {
	return q.objective - f.opts.volumeChange(q.Params) + q.volume
}

// factor returns the factors of the parameters' equations with damping added to their diagonal,
// and the pinned parameters taken out. Either may be nil.
func (q *normal) factor(damping []float64, pinned []bool) (m band.Matrix, logDet float64) {
	p := len(q.Params)
	// Rounding can leave the equations short of positive definite, which a slightly larger diagonal mends.
	for ok, raised := false, 0.0; !ok && raised < 1e20; raised = max(10*raised, 1e-12) {
		m = band.Matrix{N: p, Width: p, Data: slices.Clone(q.hessian.Data)}
		for i := range p {
			m.Data[i*p] *= 1 + raised
			if damping != nil {
				m.Data[i*p] += damping[i]
			}
			if pinned == nil || !pinned[i] {
				continue
			}
			clear(m.Data[i*p:][:p])
			m.Data[i*p] = 1
			for j := range i {
				m.Data[j*p+i-j] = 0
			}
		}
		logDet, ok = m.Factor()
	}
	return m, logDet
}

// step returns the damped change in the parameters, and about the gain that it promises.
func (q *normal) step(damping []float64, pinned []bool) (change []float64, gain float64) {
	m, _ := q.factor(damping, pinned)
	change = slices.Clone(q.score)
	for i := range pinned {
		if pinned[i] {
			change[i] = 0
		}
	}
	m.Solve(change)
	return change, floats.Dot(change, q.score)
}

// follow returns the change in all the unknowns that goes with one in the parameters,
// and with a share of the Gauss–Newton step of the starts and the random effects themselves.
func (f *fitter) follow(q *normal, params []float64, share float64) Unknowns {
	change := Unknowns{Params: params, Effects: make([]float64, len(q.Effects))}
	for b, e := range q.effects {
		e.follow(change.effectsOf(f.sys, f.Segments[f.blocks[b].lo].Run), params, share*f.shares[b])
	}
	change.Starts = f.followStarts(q, change, share)
	return change
}

// followStarts returns the change in the starts that goes with one in the parameters and the random effects.
func (f *fitter) followStarts(q *normal, change Unknowns, share float64) []float64 {
	n := f.Layout.States()
	starts := floats.ScaleTo(make([]float64, len(q.Starts)), share, q.startScore)
	for _, block := range f.blocks {
		lo, hi := block.lo*n, block.hi*n
		for j, v := range f.sys.Individual(change.Params, change.effectsOf(f.sys, f.Segments[block.lo].Run)) {
			floats.AddScaled(starts[lo:hi], -v, q.border[j][lo:hi])
		}
	}
	return q.unwhiten(starts)
}
