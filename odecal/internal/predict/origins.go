package predict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/fitted"
)

// NewRun returns the origin of a run that the model has not seen, from an exact state. Where that
// is NaN, the model's formula gives it, or else it is the mean of the fitted runs' starts.
func (m *Model) NewRun(time float64, state []float64) func(member int) Origin {
	state, n := slices.Clone(state), len(state)
	typical := m.TypicalStart()
	for i, v := range state {
		if math.IsNaN(v) && !m.System(0).Gives(i) {
			state[i] = typical[i]
		}
	}
	return func(member int) Origin {
		o := Origin{Time: time, State: state, Effects: make([]float64, len(m.Spreads))}
		for _, axis := range m.Members[member].ParamAxes() {
			o.Axes = append(o.Axes, Axis{Params: axis})
		}
		for k, spread := range m.Spreads {
			change := make([]float64, n+len(m.Spreads))
			change[n+k] = spread
			o.Axes = append(o.Axes, Axis{Origin: change})
		}
		return o
	}
}

// TypicalStart returns the mean of the states at which the fitted runs start.
func (m *Model) TypicalStart() []float64 {
	firsts := slices.CompactFunc(slices.Clone(m.Starts), func(a, b fitted.State) bool { return a.Run == b.Run })
	mean := make([]float64, m.Layout.States())
	for _, s := range firsts {
		for i, v := range s.State {
			mean[i] += v / float64(len(firsts))
		}
	}
	return mean
}

func indexOfRun(all []fitted.State, run int) int {
	if run >= 0 && run < len(all) && all[run].Run == run && (run == 0 || all[run-1].Run != run) { // as it is if every run has one
		return run
	}
	return slices.IndexFunc(all, func(s fitted.State) bool { return s.Run == run })
}

// End returns the last estimated state of a run: the fitted one, or else the smoothed.
func (m *Model) End(run int) (fitted.State, bool) {
	for _, ends := range [][]fitted.State{m.Members[0].Ends, m.SmoothedEnds} {
		if i := indexOfRun(ends, run); i >= 0 {
			return ends[i], true
		}
	}
	return fitted.State{}, false
}

// FromEnd returns the origin that continues a run which has an [Model.End].
func (m *Model) FromEnd(run int) func(member int) Origin {
	return func(member int) Origin {
		own := m.Members[member]
		if i := indexOfRun(own.Ends, run); i >= 0 {
			return OriginAt(own.Ends[i], own.Axes, i)
		}

		// An end that was only smoothed is as uncertain as one measurement, and its
		// derivatives as that over a bandwidth.
		end, _ := m.End(run)
		o := m.NewRun(end.Time, end.State)(member)
		for i := range end.State {
			j, derivative := m.Layout.Source(i)
			change := make([]float64, len(end.State)+len(o.Effects))
			change[i] = m.Noise[j].SD(end.State[j]) / math.Pow(m.Bandwidths[j][0], float64(derivative))
			o.Axes = append(o.Axes, Axis{Origin: change})
		}
		return o
	}
}

// OriginAt returns the origin at a state, which is that at one of the places of the axes.
func OriginAt(s fitted.State, axes []estimate.Axis, place int) Origin {
	o := Origin{Time: s.Time, State: s.State, Effects: s.Effects}
	for _, axis := range axes {
		a := Axis{Origin: axis.Ends[place]}
		if slices.ContainsFunc(axis.Params, func(v float64) bool { return v != 0 }) {
			a.Params = axis.Params
		}
		o.Axes = append(o.Axes, a)
	}
	return o
}

// From returns a state as an origin without errors.
func From(s fitted.State) func(int) Origin {
	return func(int) Origin { return Origin{Time: s.Time, State: s.State, Effects: s.Effects} }
}

// Along returns the fitted solution in a run at ascending times: from the start of the segment that each lies in.
// A row is nil if the run was not fitted, or its solution ends early.
func (m *Model) Along(ctx context.Context, run int, times []float64) (Path, error) {
	if len(m.Path) == 0 {
		return m.Unbroken(ctx, run, times)
	}
	return m.along(ctx, m.Path, run, times)
}

// Unbroken is like [Model.Along], from the start of the run and so without the jumps of process noise.
func (m *Model) Unbroken(ctx context.Context, run int, times []float64) (Path, error) {
	return m.along(ctx, m.Starts, run, times)
}

func (m *Model) along(ctx context.Context, all []fitted.State, run int, times []float64) (Path, error) {
	first, _ := slices.BinarySearchFunc(all, run, func(s fitted.State, run int) int { return cmp.Compare(s.Run, run) })
	path, schedule := make(Path, len(times)), m.Schedule(run)
	tolerance := 0.0
	if m.Likelihood == nil { // the solution was never fitted, so its own errors are far above the solver's
		tolerance = 1e-5
	}
	for k, lo := first, 0; k < len(all) && all[k].Run == run; k++ {
		hi := len(times)
		if k+1 < len(all) && all[k+1].Run == run {
			hi, _ = slices.BinarySearch(times, all[k+1].Time)
		}
		if hi <= lo {
			continue
		}
		course := Course{Schedule: schedule, Times: times[lo:hi], Origin: From(all[k]), RelTol: tolerance}
		part, err := partial(m.Solve(ctx, course))
		if err != nil {
			return nil, err
		}
		copy(path[lo:], part)
		lo = hi
	}
	return path, nil
}

// Typical returns the value that stands in for an argument of f which a query leaves out:
// the mean start of a state, or the median of an input's first values.
func (m *Model) Typical(argument int) float64 {
	if argument < m.Layout.States() {
		return m.TypicalStart()[argument]
	}
	source, _ := m.Layout.Source(argument)
	var values []float64
	for _, run := range m.Obs.Runs {
		values = append(values, run.Series[source].Values[:min(1, run.Series[source].Len())]...)
	}
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
