package refine

import (
	"cmp"
	"math"
	"slices"

	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// Data are observations cut into segments, each of which is solved from its own starting state.
type Data struct {
	Layout   states.Layout
	Points   []Point
	Segments []Segment
	Noise    []noise.Model // of each variable
	Scale    []float64     // the spread of each state

	// Guess holds a first estimate of the state at the start of each segment, one after another.
	Guess []float64

	Smoothed []float64 // at each point

	inputs [][]series.Series // of each run
	least  []float64         // the smallest error of each variable
}

// A Point is one measurement of a variable.
type Point struct {
	Time, Value float64
	Variable    int
	SD          float64 // +Inf holds the point out
}

// A Segment is a span of time in one run. The points Lo to Hi-1 lie in it, in order of time.
type Segment struct {
	Run      int
	From, To float64
	Lo, Hi   int
	Joined   bool // it starts where the segment before ends

	times     []float64 // From, the distinct times of the points, and To
	kick      []float64 // the standard deviation of each state's jump at From, for a drift of 1
	tolerance []float64 // for the solver's error in each state
}

// NewData cuts observations, which list the variables and then the inputs, into
// segments. An input is followed along straight lines. A variable that was never
// measured has no curve; its Guess is then NaN and its Scale 0, for the caller to set.
func NewData(l states.Layout, obs *series.Observations, curves []*smooth.Curve, noises []noise.Model) *Data {
	d := &Data{Layout: l, Noise: noises[:l.Variables]}
	bandwidth := math.Inf(1)
	for _, c := range curves[:l.Variables] {
		if c != nil {
			bandwidth = min(bandwidth, c.Choices()[0].Bandwidth)
		}
	}
	for j := range l.Variables {
		d.least = append(d.least, noise.Least(obs.Variable(j)))
	}
	for r, run := range obs.Runs {
		d.inputs = append(d.inputs, run.Series[l.Variables:])
		usable := true
		for j, s := range run.Series {
			usable = usable && (s.Len() > 0 || j < l.Variables && curves[j] == nil)
		}
		if !usable {
			continue
		}
		measured := series.Run{Series: run.Series[:l.Variables]}
		for _, times := range states.Stretches(measured.Times(), 2*bandwidth) {
			first := len(d.Segments)
			d.cut(r, measured, times, bandwidth)
			for _, s := range d.Segments[first:] {
				for i := range l.States() {
					guess := math.NaN()
					if j, k := l.Source(i); curves[j] != nil {
						guess = curves[j].At(r, k, []float64{s.From})[0]
					}
					d.Guess = append(d.Guess, guess)
				}
				for _, p := range d.Points[s.Lo:s.Hi] {
					d.Smoothed = append(d.Smoothed, curves[p.Variable].At(r, 0, []float64{p.Time})[0])
				}
			}
		}
	}
	d.setScale()
	return d.WithNoise(d.Noise, d.Smoothed)
}

// cut appends the segments and points of one stretch of a run. A segment is about
// a bandwidth long, over which even a chaotic solution stays near its data, but holds
// enough points to fix its own state.
func (d *Data) cut(r int, run series.Run, times []float64, bandwidth float64) {
	const leastSegments = 10
	from, to, next := times[0], times[len(times)-1], len(d.Points)
	for j, s := range run.Series {
		s = s.Between(from, to)
		for i, t := range s.Times {
			d.Points = append(d.Points, Point{Time: t, Value: s.Values[i], Variable: j})
		}
	}
	slices.SortStableFunc(d.Points[next:], func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
	wanted := max(leastSegments, (to-from)/bandwidth/1.5)
	count := max(1, int(min(wanted, float64(len(times)-1)/2, float64(len(d.Points)-next)/float64(5*d.Layout.States()))+1e-6))
	for k := range count {
		lo, hi := k*(len(times)-1)/count, (k+1)*(len(times)-1)/count
		s := Segment{Run: r, From: times[lo], To: times[hi], Lo: next, Joined: k > 0, times: times[lo : hi+1]}
		for next < len(d.Points) && (d.Points[next].Time < s.To || k == count-1) {
			next++
		}
		s.Hi = next
		d.Segments = append(d.Segments, s)
	}
}

func (d *Data) setScale() {
	l, n := d.Layout, d.Layout.States()
	lo, hi, length := slices.Repeat([]float64{math.Inf(1)}, n), slices.Repeat([]float64{math.Inf(-1)}, n), 0.0
	for _, p := range d.Points {
		lo[p.Variable], hi[p.Variable] = min(lo[p.Variable], p.Value), max(hi[p.Variable], p.Value)
	}
	for k, s := range d.Segments {
		length = max(length, s.To-s.From)
		for i := l.Variables; i < n; i++ {
			lo[i], hi[i] = min(lo[i], d.Guess[k*n+i]), max(hi[i], d.Guess[k*n+i])
		}
	}
	d.Scale = make([]float64, n)
	for i := range d.Scale {
		switch j, k := l.Source(i); {
		case !(lo[j] <= hi[j]):
		case k == 0:
			d.Scale[i] = max((hi[i]-lo[i])/3, d.Noise[j].SD(lo[i]))
		default:
			d.Scale[i] = max((hi[i]-lo[i])/3, d.Scale[i-l.Variables]/(10*length))
		}
	}
}

// WithNoise returns the data under other models of the noise, given the level at each point.
func (d *Data) WithNoise(noises []noise.Model, levels []float64) *Data {
	out := *d
	out.Noise, out.Points, out.Segments = noises, slices.Clone(d.Points), slices.Clone(d.Segments)
	for i := range out.Points {
		p := &out.Points[i]
		p.SD = noises[p.Variable].SD(levels[i])
	}
	l := d.Layout
	for k := range out.Segments {
		s := &out.Segments[k]
		logs, counts, least := make([]float64, l.Variables), make([]float64, l.Variables), slices.Repeat([]float64{math.Inf(1)}, l.Variables)
		for _, p := range out.Points[s.Lo:s.Hi] {
			logs[p.Variable], counts[p.Variable], least[p.Variable] = logs[p.Variable]+math.Log(p.SD), counts[p.Variable]+1, min(least[p.Variable], p.SD)
		}
		s.kick, s.tolerance = make([]float64, l.States()), make([]float64, l.States())
		for i := range s.kick {
			j, derivative := l.Source(i)
			sd := noises[j].SD(d.Guess[k*l.States()+j])
			if counts[j] > 0 {
				sd = math.Exp(logs[j]/counts[j]) / math.Sqrt(counts[j])
			}
			s.kick[i] = sd / math.Pow(s.To-s.From, float64(derivative))
			s.tolerance[i] = 0.02 * s.kick[i] * min(1, least[j]/sd)
		}
	}
	return &out
}

// Without returns the data with some points held out. A fit still predicts them.
func (d *Data) Without(out func(point int) bool) *Data {
	rest := *d
	rest.Points = slices.Clone(d.Points)
	for i := range rest.Points {
		if out(i) {
			rest.Points[i].SD = math.Inf(1)
		}
	}
	return &rest
}

// Kick returns the standard deviation of each state's jump at the start of segment k, under a drift.
func (d *Data) Kick(k int, drift float64) []float64 {
	kick := slices.Clone(d.Segments[k].kick)
	for i := range kick {
		kick[i] *= drift
	}
	return kick
}

// Runs returns the number of runs, counting those that have no segment.
func (d *Data) Runs() int { return len(d.inputs) }

// Last reports whether segment k ends a stretch.
func (d *Data) Last(k int) bool { return k+1 == len(d.Segments) || !d.Segments[k+1].Joined }
