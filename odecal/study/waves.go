package study

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/odecal/series"
)

// A Wave is a rise to a peak, by its times.
type Wave struct {
	Start, Fastest, Peak float64 // of the trough before it, of its highest growth, and of its top
	Height               float64 // the level at the peak
}

// Lead is how long before its peak the wave grew fastest.
func (w Wave) Lead() float64 { return w.Peak - w.Fastest }

// Waves finds the waves of a level, such as daily cases, and in each the highest of an estimate of
// its growth. A wave rises, and then falls, by over a fifth of the level's range. The times must ascend.
func Waves(times, level, growth []float64) ([]Wave, error) {
	const share = 0.2
	if len(times) == 0 || len(level) != len(times) || len(growth) != len(times) || !slices.IsSorted(times) {
		return nil, errors.New("waves need ascending times, each with a level and a growth")
	}
	if floats.HasNaN(slices.Concat(times, level, growth)) {
		return nil, errors.New("a time, a level or a growth is blank")
	}
	var waves []Wave
	least, trough, peak := share*(floats.Max(level)-floats.Min(level)), 0, 0
	for i, v := range level {
		switch risen := level[peak]-level[trough] > least; {
		case risen && level[peak]-v > least:
			fastest := trough + floats.MaxIdx(growth[trough:peak+1])
			waves = append(waves, Wave{times[trough], times[fastest], times[peak], level[peak]})
			trough, peak = i, i
		case v < level[trough]:
			trough, peak = i, i
		case v > level[peak]:
			peak = i
		}
	}
	return waves, nil
}

// Likeness says how alike pairs of curves are, on average.
type Likeness struct {
	Pairs       int
	Correlation float64 // NaN if a curve is constant
	Distance    float64 // the root mean square of their difference
}

// MeasureLikeness compares the pairs of a table's columns that are chosen, each pair once.
func MeasureLikeness(curves *series.Table, chosen func(a, b string) bool) (Likeness, error) {
	if err := curves.Validate(); err != nil {
		return Likeness{}, err
	}
	var correlations, distances []float64
	for j, b := range curves.Names {
		for i, a := range curves.Names[:j] {
			if !chosen(a, b) {
				continue
			}
			x, y := curves.Columns[i], curves.Columns[j]
			if floats.HasNaN(x) || floats.HasNaN(y) {
				return Likeness{}, fmt.Errorf("%q or %q has a blank cell", a, b)
			}
			correlations = append(correlations, stat.Correlation(x, y, nil))
			distances = append(distances, floats.Distance(x, y, 2)/math.Sqrt(float64(len(x))))
		}
	}
	if len(distances) == 0 {
		return Likeness{}, errors.New("no pair of columns was chosen")
	}
	return Likeness{len(distances), stat.Mean(correlations, nil), stat.Mean(distances, nil)}, nil
}
