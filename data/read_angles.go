package data

import (
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/series"
)

// turn returns the period of an angle: radians if its values span little more than one turn of those, and else degrees.
func turn(runs []series.Series) float64 {
	const noise = 1.25 // by which the span may pass a turn
	if limits := observed.Range(runs); limits[1]-limits[0] < noise*2*math.Pi {
		return 2 * math.Pi
	}
	return 360
}

// unwrap adds whole turns to the named variables in place, so that none moves
// by over half a turn between its measurements.
func unwrap(obs *series.Observations, angles []string) error {
	indices, err := obs.Indices(angles...)
	if err != nil {
		return fmt.Errorf("ReadOptions.Angles (--angles): %w", err)
	}
	for j, name := range obs.Names {
		runs := obs.Variable(j)
		period := turn(runs)
		if !slices.Contains(indices, j) {
			if wraps(runs, period) {
				obs.Warnings = append(obs.Warnings, fmt.Sprintf(
					"%s jumps by a whole turn, as an angle that wraps does; if it is one, name it in ReadOptions.Angles (--angles)", name))
			}
			continue
		}
		for _, s := range runs {
			for i := 1; i < s.Len(); i++ {
				s.Values[i] -= period * math.Round((s.Values[i]-s.Values[i-1])/period)
			}
		}
	}
	return nil
}

// wraps reports whether a variable fills one turn from zero or about zero, and
// moves either little or from end to end of that.
func wraps(runs []series.Series, period float64) bool {
	const near, little = 0.06, 0.2 // shares of a turn
	limits := observed.Range(runs)
	lo, hi := limits[0], limits[1]
	fills := func(from float64) bool { return math.Abs(lo/period-from) < near && math.Abs(hi/period-from-1) < near }
	if !fills(0) && !fills(-0.5) {
		return false
	}
	moves, jumps := 0, 0
	for _, s := range runs {
		for i := 1; i < s.Len(); i++ {
			switch change := math.Abs(s.Values[i]-s.Values[i-1]) / period; {
			case change > 1-little:
				jumps++
			case change > little:
				return false
			case change > 0:
				moves++
			}
		}
	}
	return jumps > 0 && moves > 3*jumps
}
