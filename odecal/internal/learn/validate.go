package learn

import (
	"errors"
	"slices"

	"github.com/odecal/odecal/odecal/internal/states"
)

// Validate reports whether a decoded result suits a layout and a number of runs.
func (r *Result) Validate(l states.Layout, runs int) error {
	sound := len(r.Members) > 0 && len(r.Noise) == l.Variables && Fits(r.Starts, l, runs) && (len(r.Drift) == 0 || len(r.Drift) == l.States())
	for _, o := range r.Outliers {
		sound = sound && 0 <= o.Run && o.Run < runs && 0 <= o.Variable && o.Variable < l.Variables
	}
	for _, m := range r.Members {
		if err := m.Field.Validate(l); err != nil {
			return err
		}
		sound = sound && m.Weight >= 0 && Fits(m.Ends, l, runs)
		params := len(m.Field.Params())
		for _, axis := range m.Axes {
			sound = sound && len(axis.Params) == params && len(axis.Ends) == len(m.Ends) &&
				!slices.ContainsFunc(axis.Ends, func(end []float64) bool { return len(end) != l.States() })
		}
	}
	if !sound {
		return errors.New("its sizes disagree")
	}
	return nil
}

// Fits reports whether states suit a layout and a number of runs.
func Fits(all []State, l states.Layout, runs int) bool {
	return !slices.ContainsFunc(all, func(s State) bool { return s.Run < 0 || s.Run >= runs || len(s.State) != l.States() })
}
