package predict

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/noise"
)

// HasBands reports whether the model knows its errors.
func (m *Model) HasBands() bool { return len(m.Members[0].Axes) > 0 }

// Student returns the distribution of an error over its standard error, which rests on noise that was
// itself estimated for each output. A network has many parameters that the data
// hardly use, so these count for at most half.
func (m *Model) Student() distuv.StudentsT {
	var count, outputs float64
	for j := range m.Layout.Outputs() {
		for _, run := range m.Obs.Runs {
			count += float64(run.Series[j].Len())
		}
		if m.Measured(j) {
			outputs++
		}
	}
	sys := m.System(0)
	used := float64(sys.Params)
	for i := range m.Layout.States() {
		if !sys.Gives(i) {
			used += float64(len(m.Starts))
		}
	}
	return distuv.StudentsT{Sigma: 1, Nu: max(1, (count-min(used, count/2))/max(1, outputs))}
}

// widening returns how much further out than a Gaussian's a distribution's limits lie, at a probability.
func widening(t distuv.StudentsT, level float64) float64 {
	return t.Quantile((1+level)/2) / distuv.UnitNormal.Quantile((1+level)/2)
}

// A Band holds the limits of a solution.
type Band struct {
	Low, High Path

	// Capped says that somewhere the error was larger than the whole motion, and counted as only that much.
	Capped bool
	// Lost says that a rival, or a plausible variant of the model, ends early and was left out from there on.
	Lost bool
}

// The random orders of the draws of the Gaussian error and of the noise. Those of the axes follow.
const (
	errorOrder = iota
	noiseOrder
	reservedOrders
)

// A bander sets the limits of one course.
type bander struct {
	*Model
	Band
	level, wider float64
	spreads      []spread
	process      [][]float64
	least        [][]float64 // the variance that the trial of its forecasts showed
	columns      []column

	errorDraws, noiseDraws []float64 // standard Gaussian
}

// A column is what is known of one state or quantity.
type column struct {
	start, width float64 // where its motion starts, and its range in the data
	noise        *noise.Model
	noiseFactor  float64 // which gives a Gaussian the noise's own limits
	floored      bool    // its band stops at zero
}

// Band returns the limits that hold the true solution with a probability, or with noisy a measurement of it. They are
// quantiles of a mixture, with a Gaussian for each member. Its variance comes
// from the errors of that member, and from process noise.
func (m *Model) Band(ctx context.Context, c Course, level float64, noisy bool) (Band, error) {
	b := &bander{Model: m, level: level, wider: widening(m.Student(), level)}
	for member := range m.Members {
		s, err := m.spread(ctx, member, c)
		if err != nil {
			return Band{}, err
		}
		b.spreads = append(b.spreads, s)
	}
	mean := b.spreads[0].mean
	var err error
	b.process, err = m.processVariance(ctx, c, mean)
	if err != nil {
		return Band{}, err
	}
	b.setColumns(c.Origin(0), noisy)
	b.setLeast(c, mean)
	b.Low, b.High = make(Path, len(mean)), make(Path, len(mean))
	for k, row := range mean {
		for i, centre := range row {
			low, high := b.limits(k, i)
			if b.columns[i].floored && centre >= 0 {
				low = max(low, 0)
			}
			b.Low[k], b.High[k] = append(b.Low[k], min(centre, low)), append(b.High[k], max(centre, high))
		}
	}
	return b.Band, ctx.Err()
}

func (b *bander) setColumns(origin Origin, noisy bool) {
	l := b.Layout
	b.columns = make([]column, l.States()+l.Quantities)
	for i, v := range origin.State {
		b.columns[i].width = b.Region[i][1] - b.Region[i][0]
		if !math.IsNaN(v) {
			b.columns[i].start = v
		}
	}
	for j := range l.Outputs() {
		c, limits := &b.columns[l.Place(j)], observed.Range(b.Obs.Variable(j))
		if j >= l.Variables {
			c.width = max(limits[1]-limits[0], 0)
		}
		c.floored = IsAmount(limits)
		if !noisy || !b.Measured(j) {
			continue
		}
		c.noise, c.noiseFactor, c.floored = &b.Noise[j], 1, c.floored || b.Noise[j].Kind == noise.Counts
		if c.noise.Tail > 0 {
			c.noiseFactor = widening(distuv.StudentsT{Sigma: 1, Nu: c.noise.Tail}, b.level)
		}
	}
	for _, f := range b.Members[0].Model.Floors { // noise can take a measurement lower, if it ever did
		b.columns[f.Variable].floored = !noisy || observed.Range(b.Obs.Variable(f.Variable))[0] >= 0
	}
	if b.spreads[0].draws != nil {
		b.errorDraws, b.noiseDraws = b.strata(errorOrder), b.strata(noiseOrder)
		for i := range draws {
			b.errorDraws[i] = distuv.UnitNormal.Quantile(b.errorDraws[i])
			b.noiseDraws[i] = distuv.UnitNormal.Quantile(b.noiseDraws[i])
		}
	}
}

// setLeast holds a forecast to be no surer than the trial within the data turned out. The errors that
// the likelihood gives take the law as right, and this does not. Beyond the trial's reach it grows
// as the error from a wrong rate does, in proportion to the time, but only so far, since a stable system forgets.
func (b *bander) setLeast(c Course, mean Path) {
	const mostGrowth = 3
	b.least = squares(mean, nil, 0)
	if b.Ahead == nil || !c.Forecast {
		return
	}
	from := c.Origin(0).Time
	for k, row := range mean {
		for j := 0; j < len(b.Ahead.Excess) && row != nil; j++ {
			i, ahead := b.Layout.Place(j), min((c.Times[k]-from)/b.Ahead.Reach, mostGrowth)
			b.least[k][i] = b.Ahead.Excess[j] * math.Pow(b.Noise[j].SD(row[i]), 2) * ahead * max(ahead, 1)
		}
	}
}

// sd returns the standard deviation of a member's solution. Errors that grow
// exponentially are in truth bounded by the size of the motion.
func (b *bander) sd(s spread, k, i int) float64 {
	sd := math.Sqrt(max(s.variance[k][i]+b.process[k][i], b.least[k][i]))
	most := b.columns[i].width + math.Abs(s.mean[k][i]-b.columns[i].start)
	if s.weight == b.spreads[0].weight {
		b.Capped = b.Capped || sd > most && most > 0
	}
	return min(sd, most)
}

func (c column) noiseSD(level float64) float64 {
	if c.noise == nil {
		return 0
	}
	return c.noiseFactor * c.noise.SD(level)
}

func (c column) logNormal() bool { return c.noise != nil && c.noise.Kind == noise.Log }

// limits returns those of column i in row k.
func (b *bander) limits(k, i int) (low, high float64) {
	c, best := b.columns[i], b.spreads[0]
	lowP, highP := (1-b.level)/2, (1+b.level)/2
	if best.draws != nil {
		values := b.drawn(k, i)
		return stat.Quantile(lowP, stat.LinInterp, values, nil), stat.Quantile(highP, stat.LinInterp, values, nil)
	}
	var weights []float64
	var parts []distuv.Normal
	for _, s := range b.spreads {
		if s.mean[k] == nil {
			b.Lost = true
			continue
		}
		sd := b.sd(s, k, i)
		if centre := s.mean[k][i]; c.logNormal() && centre > 0 { // the limits below take it for that of a logarithm
			sd = centre * math.Sqrt(math.Log1p(sd*sd/(centre*centre)))
		}
		sd = b.wider * math.Hypot(sd, c.noiseSD(s.mean[k][i]))
		weights, parts = append(weights, s.weight), append(parts, distuv.Normal{Mu: s.mean[k][i], Sigma: sd})
	}
	low, high = quantile(parts, weights, lowP), quantile(parts, weights, highP)
	if centre := best.mean[k][i]; c.logNormal() && centre > 0 {
		return centre * math.Exp(low/centre-1), centre * math.Exp(high/centre-1)
	}
	return low, high
}

// drawn returns the draws of column i in row k with their other errors, ascending.
func (b *bander) drawn(k, i int) []float64 {
	c, s := b.columns[i], b.spreads[0]
	centre, sd := s.mean[k][i], b.wider*b.sd(s, k, i)
	rounding := 1e-4 * c.width
	oneSign := centre != 0 && !slices.ContainsFunc(s.draws, func(path Path) bool {
		return path[k] != nil && math.Copysign(1, centre)*path[k][i] < -rounding
	})
	values := make([]float64, 0, draws)
	for d, path := range s.draws {
		if path[k] == nil || math.IsNaN(path[k][i]) {
			b.Lost = true
			continue
		}
		v := path[k][i]
		if oneSign { // the error is taken as relative, so that it keeps that sign
			v *= math.Exp(math.Asinh(sd/centre) * b.errorDraws[d])
		} else {
			v += sd * b.errorDraws[d]
		}
		if c.logNormal() {
			v *= math.Exp(math.Sqrt(c.noise.Growth) * b.noiseDraws[d])
		} else {
			v += c.noiseSD(v) * b.noiseDraws[d]
		}
		values = append(values, v)
	}
	if len(values) == 0 {
		return []float64{centre}
	}
	slices.Sort(values)
	return values
}

// quantile returns a quantile of a mixture of Gaussians, by bisection.
func quantile(parts []distuv.Normal, weights []float64, p float64) float64 {
	lo, hi := math.Inf(1), math.Inf(-1)
	z := distuv.UnitNormal.Quantile(p)
	for _, part := range parts {
		lo, hi = min(lo, part.Mu+z*part.Sigma), max(hi, part.Mu+z*part.Sigma)
	}
	below := func(x float64) (sum float64) {
		for k, part := range parts {
			if part.Sigma > 0 {
				sum += weights[k] * part.CDF(x)
			} else if x >= part.Mu {
				sum += weights[k]
			}
		}
		return sum
	}
	return bisect(below, p*floats.Sum(weights), lo, hi)
}

// StrayMargin is how far a value may lie outside its range in the data, as a share of that range.
const StrayMargin = 0.25

// Beyond reports whether v lies well outside a range.
func Beyond(limits [2]float64, v float64) bool {
	slack := StrayMargin*(limits[1]-limits[0]) + 1e-9*math.Abs(limits[0])
	return v < limits[0]-slack || v > limits[1]+slack
}
