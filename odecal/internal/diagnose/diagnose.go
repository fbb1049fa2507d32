// Package diagnose tests a fit's residuals for the patterns that a wrong model leaves.
package diagnose

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// falseAlarms is the chance that one kind of test flags a model that is right, over all its variables.
	falseAlarms = 0.002
	// matters is the share of the residuals' variance from which a pattern is worth a warning, however certain it is.
	matters = 0.15
	// wild is the size to which a standardised residual is cut, so that no outlier makes a pattern.
	wild = 3
	// faint is the mean square of standardised residuals that are only the solver's error, as in data without noise.
	faint = 0.01
)

// A Point is a measurement of one variable.
type Point struct {
	Time, Value  float64
	Fitted       float64
	Standardised float64
}

// A Report is what one variable's residuals show.
type Report struct {
	Error   float64 // their root mean square
	Early   float64 // the same, over the first tenth of each run
	Scatter float64 // the same, of the standardised residuals
	Spread  float64 // the standard deviation of the measurements

	// Noise is estimated apart from the model. It is too large where the
	// measurements are sparse, and NaN if no run has three.
	Noise float64

	Streaks bool // neighbours lie on the same side
	Trend   bool // all runs lie to one side at some stage
	Runs    bool // some runs lie to one side throughout
}

// Check tests the residuals of one among so many variables. The points of each run ascend by time.
func Check(runs [][]Point, variables int) Report {
	chance := falseAlarms / float64(variables)
	all := slices.Concat(runs...)
	var early []Point
	for _, run := range runs {
		early = append(early, run[:(len(run)+9)/10]...)
	}
	r := Report{Error: rootMeanSquare(all), Early: rootMeanSquare(early), Noise: localNoise(runs)}
	var values []float64
	for _, p := range all {
		values = append(values, p.Value)
		r.Scatter = math.Hypot(r.Scatter, p.Standardised/math.Sqrt(float64(len(all))))
	}
	if values != nil {
		r.Spread = stat.PopStdDev(values, nil)
	}
	runs = slices.DeleteFunc(slices.Clone(runs), func(run []Point) bool { return len(run) == 0 })
	r.Streaks = streaks(runs, chance)
	if len(runs) > 1 {
		r.Runs, r.Trend = differ(runs, chance), differ(stages(all), chance)
	}
	return r
}

func rootMeanSquare(points []Point) (size float64) {
	for _, p := range points {
		size = math.Hypot(size, (p.Value-p.Fitted)/math.Sqrt(float64(len(points))))
	}
	return size
}

func scores(points []Point) []float64 {
	z := make([]float64, len(points))
	for i, p := range points {
		z[i] = max(-wild, min(p.Standardised, wild))
	}
	return z
}

// streaks tests the correlation of neighbours about the mean of their run.
func streaks(runs [][]Point, chance float64) bool {
	var products, squares, pairs float64
	for _, run := range runs {
		z := scores(run)
		mean := stat.Mean(z, nil)
		for i, v := range z {
			squares += (v - mean) * (v - mean)
			if i > 0 {
				products += (v - mean) * (z[i-1] - mean)
				pairs++
			}
		}
	}
	correlation := products / max(squares, faint*pairs)
	return correlation > math.Sqrt(matters) && distuv.UnitNormal.Survival(correlation*math.Sqrt(pairs)) < chance
}

// stages splits points into a few groups by time.
func stages(all []Point) [][]Point {
	const count = 6
	all = slices.Clone(all)
	slices.SortStableFunc(all, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
	return slices.Collect(slices.Chunk(all, len(all)/count+1))
}

// differ tests whether groups have different means, by the analysis of variance.
func differ(groups [][]Point, chance float64) bool {
	all := scores(slices.Concat(groups...))
	mean, variance := stat.PopMeanVariance(all, nil)
	share := 0.0
	for _, group := range groups {
		share += float64(len(group)) * math.Pow(stat.Mean(scores(group), nil)-mean,
			2) / (max(variance, faint) * float64(len(all)))
	}
	between, within := float64(len(groups)-1), float64(len(all)-len(groups))
	byChance := between / (between + within)
	if between < 1 || within < 1 || !(share > byChance+matters) {
		return false
	}
	return share >= 1 || distuv.F{D1: between, D2: within}.Survival(share/between/((1-share)/within)) < chance
}

// localNoise estimates the noise from how far each point lies off the line
// through its neighbours (Gasser, Sroka and Jennen-Steinmetz, 1986).
func localNoise(runs [][]Point) float64 {
	var squares, count float64
	for _, run := range runs {
		for i := 2; i < len(run); i++ {
			a, b, c := run[i-2], run[i-1], run[i]
			w := 0.5
			if c.Time > a.Time {
				w = (c.Time - b.Time) / (c.Time - a.Time)
			}
			off := w*a.Value + (1-w)*c.Value - b.Value
			squares += off * off / (1 + w*w + (1-w)*(1-w))
			count++
		}
	}
	return math.Sqrt(squares / count)
}
