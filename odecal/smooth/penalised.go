package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/band"
)

// noiseFloor is the least noise variance that normal equations can resolve, in standardised values.
const noiseFloor = 1e-13

// sums are the normal equations of some points.
type sums struct {
	gram   band.Matrix
	cross  []float64
	square float64
	weight float64
}

func newSums(kn *knots) sums {
	return sums{gram: band.New(kn.Size, kn.Degree+1), cross: make([]float64, kn.Size)}
}

func (s *sums) addScaled(c float64, other sums) {
	floats.AddScaled(s.gram.Data, c, other.gram.Data)
	floats.AddScaled(s.cross, c, other.cross)
	s.square += c * other.square
	s.weight += c * other.weight
}

// residual returns the weighted sum of squared residuals of coefficients c.
func (s *sums) residual(c []float64) float64 {
	return max(0, s.square-2*floats.Dot(c, s.cross)+s.gram.Quadratic(0, c))
}

// A design is a sample's normal equations on one set of knots (Eilers and Marx, 1996).
type design struct {
	*sample
	knots  knots
	all    sums
	groups []sums // of cross-validation, if errors are correlated
	work   band.Matrix
}

func newDesign(s *sample, step float64, degree int) *design {
	// Across a longer gap the penalty alone cannot be factored accurately.
	const longestBridge = 40
	d := &design{sample: s, knots: knots{Step: step, Degree: degree, Pieces: make([][]piece, len(s.tracks))}}
	kn := &d.knots
	for r, tr := range s.tracks {
		for _, part := range tr.split(longestBridge * step) {
			from, to := part.t[0], part.t[len(part.t)-1]
			intervals := max(1, int(math.Ceil((to-from)/step-1e-6)))
			origin := (to - from - float64(intervals)*step) / 2
			kn.Pieces[r] = append(kn.Pieces[r], piece{from, to, origin, kn.Size, intervals})
			kn.Size += intervals + degree
		}
	}
	d.all, d.work = newSums(kn), band.New(kn.Size, degree+1)
	for g := 0; g < folds && s.block > 1; g++ {
		d.groups = append(d.groups, newSums(kn))
	}
	b := make([]float64, degree+1)
	for r, tr := range s.tracks {
		pieces := kn.Pieces[r]
		for i, t := range tr.t {
			if t > pieces[0].To {
				pieces = pieces[1:]
			}
			into := &d.all
			if s.block > 1 {
				if g := group(i, len(tr.t), s.block); g >= 0 {
					into = &d.groups[g]
				}
			}
			first, wy := kn.basis(b, &pieces[0], 0, t), tr.w[i]*tr.y[i]
			into.gram.AddOuter(first, tr.w[i], b)
			for j, v := range b {
				into.cross[first+j] += wy * v
			}
			into.square += wy * tr.y[i]
			into.weight += tr.w[i]
		}
	}
	for _, g := range d.groups {
		d.all.addScaled(1, g)
	}
	return d
}

// differences[m] takes the m-th difference of m+1 neighbours.
var differences = func() (d [maxDegree + 1][]float64) {
	d[0] = []float64{1}
	for m := 1; m <= maxDegree; m++ {
		d[m] = append([]float64{0}, d[m-1]...)
		floats.Sub(d[m][:m], d[m-1])
	}
	return d
}()

func difference(c []float64, m int) float64 {
	sum := 0.0
	for j, v := range differences[m] {
		sum += v * c[j]
	}
	return sum
}

// A penalty is a Gaussian prior on the coefficients: precisions over that of the noise.
type penalty struct {
	order int
	reach float64   // the filter halves a wave of angular frequency 1/reach
	local []float64 // on the order-th difference that starts at each coefficient
	lower []float64 // on each lower difference, once in the middle of each piece
}

// penalty returns an even penalty. The lower differences get the spread that a
// stationary curve of unit variance and this roughness would have. That makes
// the prior proper, so a run of one point can be fitted, and the likelihoods of
// different orders and knots can be compared.
func (d *design) penalty(order int, reach float64) *penalty {
	step := d.knots.Step
	lambda := d.density * step * math.Pow(reach/step, 2*float64(order))
	p := &penalty{order, reach, slices.Repeat([]float64{lambda}, d.knots.Size), make([]float64, order)}
	rate := math.Pow(d.rough/lambda, 1/float64(2*order-1))
	for j := range p.lower {
		spread := math.Pow(rate, float64(j))
		if j == 1 { // a straight line is always plausible
			spread = max(spread, 3*step/d.span)
		}
		p.lower[j] = d.rough / (2 * spread * spread)
	}
	return p
}

// rows calls f with the index of the first coefficient and the length of each piece.
func (d *design) rows(f func(first, size int)) {
	for _, pieces := range d.knots.Pieces {
		for _, p := range pieces {
			f(p.First, p.Intervals+d.knots.Degree)
		}
	}
}

// A solution is a penalised least-squares fit.
type solution struct {
	coefficients []float64
	noise        float64 // variance
	deviance     float64 // minus twice the log marginal likelihood, up to a constant
}

// solve fits the points of s, and leaves the factors in d.work. It returns nil if rounding defeats it.
func (d *design) solve(s *sums, p *penalty) *solution {
	copy(d.work.Data, s.gram.Data)
	var logPrior, logLower, last, logLast float64
	for _, w := range p.lower {
		logLower += math.Log(w)
	}
	d.rows(func(first, size int) {
		for i := first; i < first+size-p.order; i++ {
			d.work.AddOuter(i, p.local[i], differences[p.order])
			if p.local[i] != last {
				last, logLast = p.local[i], math.Log(p.local[i])
			}
			logPrior += logLast
		}
		for j, w := range p.lower {
			d.work.AddOuter(first+(size-1-j)/2, w, differences[j])
		}
		logPrior += logLower
	})
	logDet, ok := d.work.Factor()
	if !ok {
		return nil
	}
	c := slices.Clone(s.cross)
	d.work.Solve(c)

	// The objective is summed term by term. Its shortcut, square - c·cross, would
	// turn rounding in c into a gain that the search then seeks out.
	n, objective := float64(d.n), s.residual(c)
	d.rows(func(first, size int) {
		for i := first; i < first+size-p.order; i++ {
			diff := difference(c[i:], p.order)
			objective += p.local[i] * diff * diff
		}
		for j, w := range p.lower {
			diff := difference(c[first+(size-1-j)/2:], j)
			objective += w * diff * diff
		}
	})
	noise := max(objective, noiseFloor*s.weight) / n
	return &solution{c, noise, n*math.Log(noise) + logDet - logPrior}
}

// score rates a penalty, lower being better: by marginal likelihood if errors are
// independent, and otherwise by the error in predicting left-out blocks.
func (d *design) score(p *penalty) (score, noise float64) {
	if d.block == 1 {
		fit := d.solve(&d.all, p)
		if fit == nil {
			return math.Inf(1), math.Inf(1)
		}
		return fit.deviance, fit.noise
	}
	var squares, weight float64
	for fold := range folds {
		kept, out := newSums(&d.knots), &d.groups[fold]
		kept.addScaled(1, d.all)
		for g := range d.groups {
			if leftOut(fold, g, d.block) {
				kept.addScaled(-1, d.groups[g])
			}
		}
		fit := d.solve(&kept, p)
		if fit == nil {
			return math.Inf(1), math.Inf(1)
		}
		squares, weight = squares+out.residual(fit.coefficients), weight+out.weight
	}
	noise = max(squares/weight, noiseFloor)
	return float64(d.n/d.block) * math.Log(noise), noise
}

// spline returns the fit under p with its covariance, or nil.
func (d *design) spline(p *penalty) (*spline, *solution) {
	fit := d.solve(&d.all, p)
	if fit == nil {
		return nil, nil
	}
	return &spline{d.knots, fit.coefficients, d.work.Inverse(), p.reach}, fit
}

// noise returns the residual variance of a spline on these knots, over the degrees of freedom that it leaves.
func (d *design) noise(s *spline, fit *solution) float64 {
	freedom := float64(d.n) - 2*floats.Dot(s.Covariance.Data, d.all.gram.Data)
	for i := 0; i < len(d.all.gram.Data); i += d.all.gram.Width {
		freedom += s.Covariance.Data[i] * d.all.gram.Data[i]
	}
	if freedom < 1 {
		return fit.noise
	}
	return max(d.all.residual(s.Coefficients), noiseFloor*d.all.weight) / freedom
}
