package learn

import (
	"errors"
	"math"
	"slices"

	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// Validate reports whether a decoded result suits a layout and the runs.
func (r *Result) Validate(l states.Layout, runs []series.Run) error {
	switch {
	case len(r.Members) == 0:
		return errors.New("f is missing")
	case len(r.Noise) != l.Variables || slices.ContainsFunc(r.Noise, absurd):
		return errors.New("the noise does not fit the variables")
	case !Fits(r.Starts, l, runs):
		return errors.New("the starts do not fit the runs")
	case len(r.Drift) > 0 && (len(r.Drift) != l.States() || slices.Min(r.Drift) < 0):
		return errors.New("the drift does not fit the variables")
	case slices.ContainsFunc(r.Outliers, func(o Outlier) bool {
		return o.Run < 0 || o.Run >= len(runs) || o.Variable < 0 || o.Variable >= l.Variables
	}):
		return errors.New("an outlier belongs to no run or no variable")
	}
	for _, m := range r.Members {
		if err := m.validate(l, runs); err != nil {
			return err
		}
		if m.Field.Known() != nil && len(r.Members) > 1 {
			return errors.New("a calibrated form has rivals")
		}
	}
	return nil
}

func absurd(m noise.Model) bool {
	const mostTail = 1e9 // past which quantiles cannot be computed
	return m.Base < 0 || m.Growth < 0 || m.Tail != 0 && (m.Tail < 1 || m.Tail > mostTail)
}

func (m Member) validate(l states.Layout, runs []series.Run) error {
	if err := m.Field.Validate(l); err != nil {
		return err
	}
	if m.Weight < 0 || !Fits(m.Ends, l, runs) {
		return errors.New("a form of f has a negative weight, or ends that do not fit the runs")
	}
	params := len(m.Field.Params())
	for _, axis := range m.Axes {
		if len(axis.Params) != params || len(axis.Ends) != len(m.Ends) ||
			slices.ContainsFunc(axis.Ends, func(end []float64) bool { return len(end) != l.States() }) {
			return errors.New("the errors do not fit the parameters")
		}
	}
	return nil
}

// Fits reports whether states suit a layout, and each belongs to a run that lasts some time.
func Fits(all []State, l states.Layout, runs []series.Run) bool {
	return !slices.ContainsFunc(all, func(s State) bool {
		if s.Run < 0 || s.Run >= len(runs) || len(s.State) != l.States() {
			return true
		}
		from, to := runs[s.Run].Span()
		return to <= from || math.IsInf(to-from, 0)
	})
}
