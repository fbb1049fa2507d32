package drivers

import (
	"context"
	"slices"

	"github.com/odecal/odecal/odecal/internal/curves"
	"github.com/odecal/odecal/odecal/internal/sparse"
)

// Select is [Find], but for each target that no few terms describe it takes the evidence of a network.
func Select(ctx context.Context, set *curves.Set, opts Options) (*Result, error) {
	opts.Hasty = true
	r, err := Find(ctx, set.Layout, set.Undosed, set.Curves, opts)
	if err != nil {
		return nil, err
	}
	p := sparse.Problem{Set: set, Required: opts.Required, Forbidden: opts.Forbidden, Seed: opts.Seed}
	for k, target := range opts.Targets {
		if r.Intricate[k] {
			p.Targets = append(p.Targets, target)
		}
	}
	findings, err := sparse.Search(ctx, p, opts.Resamples)
	if err != nil {
		return nil, err
	}
	all := opts.Targets
	opts.Hasty, opts.Targets = false, nil
	for i, f := range findings {
		k := slices.Index(all, p.Targets[i])
		r.Trained = r.Trained || f != nil
		r.Intricate[k] = f != nil && !f.Naive
		if r.Intricate[k] {
			r.Edges[k] = networkEdges(set, f, p.Targets[i], opts)
		} else {
			opts.Targets = append(opts.Targets, p.Targets[i])
		}
		if f != nil && f.Naive {
			r.Undescribed = append(r.Undescribed, p.Targets[i])
		}
	}
	if opts.Targets == nil {
		return r, nil
	}
	rest, err := Find(ctx, set.Layout, set.Undosed, set.Curves, opts)
	if err != nil {
		return nil, err
	}
	for i, target := range opts.Targets {
		r.Edges[slices.Index(all, target)] = rest.Edges[i]
	}
	return r, nil
}

// networkEdges gives each source the evidence for the likeliest of its derivatives.
func networkEdges(set *curves.Set, f *sparse.Finding, target int, opts Options) []Edge {
	edges := slices.Repeat([]Edge{{Score: noEvidence}}, len(set.Obs.Names))
	for a, argument := range f.Arguments {
		source, _ := set.Layout.Source(a)
		if argument.Odds > edges[source].Score && !slices.Contains(opts.Forbidden[target], source) {
			edges[source] = Edge{
				Score: argument.Odds,
				Selected: argument.Odds >= 1 && len(argument.Slopes) > 1 &&
					(opts.Resamples == 0 || argument.Stability >= leastStability),
				Sign:      Sign([][]float64{argument.Slopes}),
				Stability: argument.Stability,
			}
		}
	}
	for _, source := range opts.Required[target] {
		edges[source].Selected, edges[source].Stability = true, 1
	}
	return edges
}
