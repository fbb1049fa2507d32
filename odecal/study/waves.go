package study

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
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
