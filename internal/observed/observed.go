// Package observed holds what several layers need to know of observations, and users do not.
package observed

import (
	"math"

	"github.com/odecal/odecal/odecal/series"
)

// Range returns the least and the greatest measurement, or +Inf and -Inf if there is none.
func Range(runs []series.Series) [2]float64 {
	limits := [2]float64{math.Inf(1), math.Inf(-1)}
	for _, s := range runs {
		for _, v := range s.Values {
			limits = [2]float64{min(limits[0], v), max(limits[1], v)}
		}
	}
	return limits
}

// ReadAs says what the columns of a file were taken for, and then end. It is empty for observations that came from no file.
func ReadAs(obs *series.Observations, inputs []string, end string) string {
	if obs.Clock.Name == "" && obs.RunName == "" && obs.LeftOut == nil {
		return ""
	}
	return "Read as " + obs.Roles(inputs...) + end
}
