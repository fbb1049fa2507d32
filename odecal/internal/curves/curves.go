// Package curves is the first stage of a fit. It smooths each variable with the jumps of its doses taken
// out, follows the inputs that were set as they are, and estimates the noise.
package curves

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// A Set is observations with their curves. Its layout has no quantities.
type Set struct {
	Layout states.Layout
	Kinds  model.InputKinds

	Recording bool // some run is long, and has an input that changes often

	// Obs has each input that was set, or is the time, written out over the whole of each run.
	Obs *series.Observations

	Doses   []model.Part         // a first estimate of how far the doses move each variable
	Undosed *series.Observations // Obs without those moves

	Smoothed []*smooth.Curve // of each series in Undosed, or nil if it needs no smoothing
	Curves   []states.Curve  // of each series in Obs

	options func(name string) smooth.Options
}

// Fit smooths observations, under the options for each name.
func Fit(
	ctx context.Context, l states.Layout, obs *series.Observations, kinds model.InputKinds,
	options func(string) smooth.Options,
) (*Set, error) {
	recording := slices.ContainsFunc(obs.Runs, func(run series.Run) bool { return isRecording(run, l, kinds) })
	curved := slices.Contains(kinds, model.Curved)
	if recording && curved || slices.ContainsFunc(obs.Runs, func(run series.Run) bool { return len(run.Doses) > 0 }) {
		given := options
		// The corners that doses leave, and the response to a restless input, would pass for correlated errors.
		options = func(name string) smooth.Options {
			opts := given(name)
			opts.Block = max(opts.Block, 1)
			return opts
		}
	}
	s := &Set{Layout: l, Kinds: kinds, Recording: recording, options: options}
	s.Obs = edited(obs, func(run series.Run) {
		for u := range l.Inputs {
			run.Series[l.Variables+u] = writtenOut(run, l.Variables, u, kinds.Of(u))
		}
	})
	s.Doses = estimateDoses(l, s.Obs)
	s.Undosed = Undosed(l, s.Obs, s.Doses)
	var err error
	s.Smoothed, err = Smooth(ctx, s.Undosed, options, s.needsSmoothing)
	if err != nil {
		return nil, err
	}
	s.setCurves()
	return s, nil
}

func isRecording(run series.Run, l states.Layout, kinds model.InputKinds) bool {
	const leastTimes, leastChanges = 100, 4
	for u, input := range run.Series[l.Variables:] {
		if kinds.Of(u) != model.Time && run.Series[0].Len() >= leastTimes &&
			len(slices.Compact(slices.Clone(input.Values))) > leastChanges {
			return true
		}
	}
	return false
}

// Smooth returns the curve of each series that is wanted, and nil for the others.
func Smooth(
	ctx context.Context, obs *series.Observations, options func(string) smooth.Options, wanted func(j int) bool,
) ([]*smooth.Curve, error) {
	step := progress.Counter(ctx, "smoothing", len(obs.Names))
	return parallel.Map(ctx, len(obs.Names), func(j int) (*smooth.Curve, error) {
		defer step()
		if !wanted(j) {
			return nil, nil
		}
		runs, opts := obs.Variable(j), options(obs.Names[j])
		if opts.Method == smooth.Spline {
			opts.Weights = knownWeights(runs)
		}
		curve, err := smooth.Fit(ctx, runs, opts)
		if err != nil {
			return nil, fmt.Errorf("cannot smooth %q: %w", obs.Names[j], err)
		}
		return curve, nil
	})
}

// knownWeights returns the weight of each measurement, or nil unless they come with standard deviations.
func knownWeights(runs []series.Series) [][]float64 {
	m, ok := noise.Given(runs)
	if !ok {
		return nil
	}
	weights := make([][]float64, len(runs))
	for r, run := range runs {
		for _, sd := range run.SD {
			weights[r] = append(weights[r], m.Base/(sd*sd))
		}
	}
	return weights
}

// needsSmoothing reports whether series j was measured. An input that has steps, or one value, was set.
func (s *Set) needsSmoothing(j int) bool {
	if j < s.Layout.Variables || s.kind(j) != model.Measured {
		return j < s.Layout.Variables
	}
	if u := j - s.Layout.Variables; u < len(s.Kinds) && s.Kinds[u] == model.Curved {
		return false
	}
	runs := s.Obs.Variable(j)
	hasStep := func(input series.Series) bool { return len(slices.Compact(slices.Clone(input.Times))) < input.Len() }
	changes := func(input series.Series) bool { return input.Len() > 1 }
	return slices.ContainsFunc(runs, changes) && (noisy(runs) || !slices.ContainsFunc(runs, hasStep))
}

// kind returns that of series j. A variable is measured.
func (s *Set) kind(j int) model.InputKind {
	if j < s.Layout.Variables {
		return model.Measured
	}
	return s.Kinds.Of(j - s.Layout.Variables)
}

func (s *Set) setCurves() {
	longest := 0.0
	for _, run := range s.Obs.Runs {
		from, to := run.Span()
		longest = max(longest, to-from)
	}
	s.Curves = make([]states.Curve, len(s.Smoothed))
	for j, curve := range s.Smoothed {
		switch {
		case curve == nil:
			s.Curves[j] = &states.Function{Runs: s.Obs.Variable(j), Value: s.kind(j).At, Width: longest}
		case j < s.Layout.Variables && s.Doses != nil:
			s.Curves[j] = &dosed{curve, s, j}
		default:
			s.Curves[j] = curve
		}
	}
}

// edited returns a copy of obs in which a function has replaced some series of each run.
func edited(obs *series.Observations, edit func(run series.Run)) *series.Observations {
	out := *obs
	out.Runs = slices.Clone(obs.Runs)
	for r := range out.Runs {
		out.Runs[r].Series = slices.Clone(out.Runs[r].Series)
		edit(out.Runs[r])
	}
	return &out
}

// writtenOut returns input u with a value at both ends of the run, unless it was measured.
func writtenOut(run series.Run, variables, u int, kind model.InputKind) series.Series {
	input := run.Series[variables+u]
	from, to := series.Run{Series: run.Series[:variables]}.Span()
	if kind == model.Measured || kind != model.Time && input.Len() == 0 || from > to {
		return input
	}
	out := series.Series{Times: slices.Clone(input.Times), Values: slices.Clone(input.Values)}
	if out.Len() == 0 || from < out.Times[0] {
		out.Times, out.Values = slices.Insert(out.Times, 0, from), slices.Insert(out.Values, 0, kind.At(input, from))
	}
	if to > out.Times[out.Len()-1] {
		out.Times, out.Values = append(out.Times, to), append(out.Values, kind.At(input, to))
	}
	return out
}

// Weighted is a [Set] whose variables were smoothed again under their noise, and whose measured inputs are
// followed along straight lines, after smoothing if they are noisy. So these have no curve.
type Weighted struct {
	*Set
	Plain []states.Curve // with all points weighed alike, or nil if Curves are
	Noise []noise.Model  // of the variables
}

// Weigh estimates each series' noise, and smooths it again under that.
func (s *Set) Weigh(ctx context.Context) (*Weighted, error) {
	set, variables := *s, s.Layout.Variables
	set.Smoothed = slices.Clone(s.Smoothed)
	noises, err := parallel.Map(ctx, len(s.Smoothed), func(j int) (m noise.Model, err error) {
		if s.Smoothed[j] != nil {
			set.Smoothed[j], m, err = noise.Smooth(ctx, s.Undosed.Variable(j), s.Smoothed[j], s.options(s.Obs.Names[j]))
		}
		return m, err
	})
	if err != nil {
		return nil, err
	}
	set.setCurves()
	w := &Weighted{Set: &set, Plain: slices.Clone(s.Curves), Noise: noises[:variables]}
	set.Obs = edited(s.Obs, func(series.Run) {})
	for j := variables; j < len(set.Curves); j++ {
		if set.Smoothed[j] == nil {
			continue
		}
		set.Curves[j], w.Plain[j] = nil, nil
		if !noisy(s.Obs.Variable(j)) { // smoothing would round the steps of an input that was set, not measured
			continue
		}
		for r, run := range set.Obs.Runs {
			run.Series[j].Values = set.Smoothed[j].At(r, 0, run.Series[j].Times)
		}
	}
	set.Undosed = Undosed(s.Layout, set.Obs, s.Doses)
	if slices.Equal(set.Smoothed[:variables], s.Smoothed[:variables]) {
		w.Plain = nil
	}
	for j, m := range w.Noise {
		// How the noise grows with the level cannot be told from a series that was moved.
		if s.Doses != nil && m.Kind != noise.Known {
			w.Noise[j] = noise.Gaussian(max(s.Smoothed[j].Noise(), m.SD(0)))
		}
	}
	return w, nil
}

// noisy reports whether the typical point lies off the line through its neighbours by over 2% of the range.
func noisy(runs []series.Series) bool {
	const share = 0.02
	var bends []float64
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, s := range runs {
		for i := 2; i < s.Len(); i++ {
			ends := series.Series{
				Times: []float64{s.Times[i-2], s.Times[i]}, Values: []float64{s.Values[i-2], s.Values[i]},
			}
			bend := math.Abs(s.Values[i-1] - ends.Interpolate(s.Times[i-1]))
			if s.Values[i-1] == s.Values[i-2] || s.Values[i-1] == s.Values[i] { // noise never repeats a value
				bend = 0
			}
			bends = append(bends, bend)
			lo, hi = min(lo, s.Values[i]), max(hi, s.Values[i])
		}
	}
	slices.Sort(bends)
	return len(bends) > 0 && bends[len(bends)/2] > share*(hi-lo)
}
