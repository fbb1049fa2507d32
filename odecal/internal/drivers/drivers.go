// Package drivers finds which variables drive each equation: the default selector.
//
// For each target it searches for a few terms that explain the raw
// measurements, in the regression of package integral. A source's evidence is the
// log posterior odds of the best set of terms with it against the best without it.
package drivers

import (
	"context"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

const (
	nodes     = 3000 // of the grid
	mostProbe = 100  // variables that settle what all targets share
)

// Options control [Find]. Sources and targets are indices of the observed series.
type Options struct {
	Targets             []int
	Required, Forbidden map[int][]int // sources, by target
	Resamples           int
	Seed                uint64

	// Hasty gives up on a target once it is clear that no few terms describe it, if its data would do for a network.
	Hasty bool
}

// An Edge is what is known of one source's effect on a target.
type Edge struct {
	Score        float64 `json:"score"`
	Selected     bool    `json:"selected,omitempty"`
	Sign         int     `json:"sign,omitempty"`         // of the effect; 0 if it changes from state to state
	Stability    float64 `json:"stability,omitempty"`    // share of resamples that choose the source
	Alternatives []int   `json:"alternatives,omitempty"` // sources that could stand in for it
}

// A Result holds an edge for each target and source.
type Result struct {
	Edges [][]Edge

	// Intricate marks the targets that a hasty search gave up on. Their edges are rough.
	Intricate []bool

	// Undescribed lists the targets that neither a few terms nor a network could describe.
	Undescribed []int

	Trained  bool // a network was trained for some target
	Lagged   bool // increments were regressed on the raw values before them
	Averaged bool // with the scores of the other view
	Hubs     bool // sources that drive many variables got better prior odds
}

type bare struct{}

// Bare returns a context in which other methods of selection do not consult [Find], and so give
// no signs, alternatives or verdict. A study reads none of those. Such a result is never cached.
func Bare(ctx context.Context) context.Context {
	return context.WithValue(cache.Without(ctx), bare{}, true)
}

// IsBare reports whether a context comes from [Bare].
func IsBare(ctx context.Context) bool { return ctx.Value(bare{}) != nil }

// Find selects the drivers of each target. It takes two views of the data, smoothed and lagged, and averages
// their scores by how far smoothing resolves the motion. The view with more weight gives the rest of each edge.
// A target's edges do not depend on which other targets are asked for.
func Find(
	ctx context.Context, l states.Layout, obs *series.Observations, curves []states.Curve, opts Options,
) (*Result, error) {
	grid, err := integral.Smoothed(l, obs, curves, nodes)
	if err != nil {
		return nil, err
	}
	smoothed := newView(l, obs, grid, false)
	sample, err := smoothed.sample(ctx, opts)
	if err != nil {
		return nil, err
	}
	weight := unresolved(sample)
	if weight == 0 {
		return smoothed.find(ctx, opts, sample)
	}
	smoothed.coarse = true
	grid, err = integral.Lagged(l, obs, nodes)
	if err != nil {
		return nil, err
	}
	major, minor := newView(l, obs, grid, true), smoothed
	if weight < 0.5 {
		major, minor, weight = minor, major, 1-weight
	}
	opts.Hasty = opts.Hasty && !major.lagged
	result, err := major.find(ctx, opts, nil)
	if err != nil {
		return nil, err
	}
	opts.Resamples = 0
	other, err := minor.find(ctx, opts, nil)
	if err != nil {
		return nil, err
	}
	for k, edges := range result.Edges {
		for source := range edges {
			edges[source].Score += (1 - weight) * (other.Edges[k][source].Score - edges[source].Score)
		}
	}
	result.Averaged = true
	return result, nil
}

// find selects the drivers in one view. It goes on with any searches that were made under the even prior.
func (v *view) find(ctx context.Context, opts Options, made []*search) (*Result, error) {
	probe := spread(v.layout.Variables, mostProbe)
	step := progress.Counter(ctx, "selecting", len(probe)+len(opts.Targets))
	result := &Result{Intricate: make([]bool, len(opts.Targets)), Lagged: v.lagged}
	even := evenPrior(len(v.obs.Names))
	intricate := make([]bool, len(probe))
	first, err := parallel.Map(ctx, len(probe), func(k int) ([]Edge, error) {
		defer step()
		var s *search
		if i := slices.IndexFunc(made, func(s *search) bool { return s.target == probe[k] }); i >= 0 {
			s = made[i]
		} else {
			s = v.search(probe[k], even, opts)
		}
		intricate[k] = s.intricate
		return s.edges(), nil
	})
	if err != nil {
		return nil, err
	}
	hubs := newHubs(probe, first)
	result.Hubs = hubs.found()
	result.Edges, err = parallel.Map(ctx, len(opts.Targets), func(k int) ([]Edge, error) {
		defer step()
		if i := slices.Index(probe, opts.Targets[k]); i >= 0 && (intricate[i] || !result.Hubs && opts.Resamples == 0) {
			result.Intricate[k] = intricate[i]
			return first[i], nil
		}
		s := v.search(opts.Targets[k], hubs.prior(opts.Targets[k], even), opts)
		edges := s.edges()
		result.Intricate[k] = s.intricate
		s.resample(edges, opts)
		return edges, nil
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// sample searches for the terms of some typical variables, if there is a lagged view to weigh against this one.
func (v *view) sample(ctx context.Context, opts Options) ([]*search, error) {
	const size = 15
	if v.layout.Order > 1 {
		return nil, nil
	}
	probe, even := spread(v.layout.Variables, size), evenPrior(len(v.obs.Names))
	return parallel.Map(ctx, len(probe), func(k int) (*search, error) { return v.search(probe[k], even, opts), nil })
}

// unresolved returns the weight of the lagged view. It grows with the share of the typical
// variable's movement that the smoothed states leave unexplained. Chance, or events between
// the measurements, then drive the series, and smoothing blurs which moved first.
func unresolved(sample []*search) float64 {
	const (
		little, much = 0.15, 0.3 // shares
		most         = 0.75
	)
	if len(sample) == 0 {
		return 0
	}
	var shares []float64
	for _, s := range sample {
		shares = append(shares, s.unexplained())
	}
	slices.Sort(shares)
	return most * min(max((shares[(len(shares)-1)/2]-little)/(much-little), 0), 1)
}

// spread returns up to most indices, evenly spread below n.
func spread(n, most int) []int {
	indices := make([]int, min(n, most))
	for k := range indices {
		indices[k] = k * n / len(indices)
	}
	return indices
}

// evenPrior returns the prior probability of each edge: a target has about two drivers.
func evenPrior(sources int) []float64 {
	return slices.Repeat([]float64{math.Min(2/float64(sources), 0.2)}, sources)
}

// Forbidden lists the sources that are not allowed, by target.
func Forbidden(allowed [][]bool) map[int][]int {
	out := map[int][]int{}
	for target, sources := range allowed {
		for source, ok := range sources {
			if !ok {
				out[target] = append(out[target], source)
			}
		}
	}
	return out
}
