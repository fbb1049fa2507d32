package odecal

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/series"
)

// SelectOptions control [Select].
type SelectOptions struct {
	// Method is [Auto], [Paper] for LassoNet, or [GRADE].
	Method Method

	// Order, Inputs, Smooth and Seed are as in [FitOptions].
	Order  int
	Inputs []string
	Smooth SmoothOptions
	Seed   uint64

	// Targets names the variables whose drivers are wanted. Nil means all but the inputs.
	Targets []string

	// Require and Forbid list, for a target, sources that do or do not drive it.
	Require, Forbid map[string][]string

	// Resamples is how often the selection is repeated on resampled runs or blocks
	// of time, to measure stability. Zero chooses by the method's cost, and a
	// negative number measures none.
	Resamples int

	// LassoNet sets the network and the path of the paper's method. SkipRefit has no effect.
	LassoNet gomlxmodel.LassoConfig

	// Steps is as in [FitOptions].
	Steps []string
}

// Select finds which variables drive each equation, and how sure that is.
func Select(ctx context.Context, obs *series.Observations, opts SelectOptions) (*Selection, error) {
	p, q, err := newSelectProblem(obs, &opts)
	if err != nil {
		return nil, err
	}
	content, warnings, err := cached(ctx, cache.Key{"select", p.obs, opts, backendKey(ctx, opts.Method)},
		func() (*selectionContent, error) {
			whole, err := p.selection(ctx, q, opts)
			if err != nil {
				return nil, err
			}
			return whole.finish(), nil
		})
	if err != nil {
		return nil, err
	}
	content.Warnings = append(content.Warnings, warnings...)
	return newSelection(content)
}

// newSelectProblem checks the arguments of a selection, and fills in the defaults of opts.
func newSelectProblem(obs *series.Observations, opts *SelectOptions) (p *problem, q drivers.Options, err error) {
	named := slices.Concat(opts.Targets, slices.Collect(maps.Keys(opts.Require)),
		slices.Collect(maps.Keys(opts.Forbid)))
	p, err = newProblem(obs, opts.Order, roles{opts.Inputs, opts.Steps, named})
	if err != nil {
		return nil, q, err
	}
	opts.Method, err = opts.Method.among(Auto, Paper, GRADE)
	if err != nil {
		return nil, q, err
	}
	opts.Order = p.layout.Order
	p.warnings = append(p.warnings, ignored("LassoNet (--hidden)", opts.LassoNet, opts.Method, Paper)...)
	q, err = p.question(*opts)
	return p, q, err
}

// A selectionPart is the selection for some targets, without the verdict that needs them all.
type selectionPart struct {
	*selectionContent
	evidence [][]drivers.Edge // the default method's edges, whatever the method
}

// finish returns the selection, once the part holds every target.
func (c *selectionPart) finish() *selectionContent {
	c.Warnings = append(c.Warnings, cannotTell(c.evidence, len(c.Observations.Runs))...)
	return c.selectionContent
}

// question translates the names in the options to indices of the problem's series.
func (p *problem) question(opts SelectOptions) (q drivers.Options, err error) {
	if len(opts.Targets) == 0 {
		opts.Targets = p.obs.Names[:p.layout.Variables]
	}
	q.Seed, q.Resamples = opts.Seed, opts.resamples()
	q.Targets, err = p.targets(opts.Targets)
	if err != nil {
		return q, fmt.Errorf("targets: %w", err)
	}
	if err := checkPairs(len(q.Targets), p.layout); err != nil {
		return q, err
	}
	q.Required, err = p.sources(opts.Require)
	if err != nil {
		return q, fmt.Errorf("required edges: %w", err)
	}
	q.Forbidden, err = p.sources(opts.Forbid)
	if err != nil {
		return q, fmt.Errorf("forbidden edges: %w", err)
	}
	for _, target := range q.Targets {
		for _, source := range q.Required[target] {
			if slices.Contains(q.Forbidden[target], source) {
				return q, fmt.Errorf("the edge from %q to %q is both required and forbidden", p.obs.Names[source],
					p.obs.Names[target])
			}
		}
	}
	return q, nil
}

// targets returns the indices of variables that have an equation.
func (p *problem) targets(names []string) ([]int, error) {
	indices, err := p.obs.Indices(names...)
	for k, j := range indices {
		if j >= p.layout.Variables {
			return nil, fmt.Errorf("%q is an input, so it has no equation", names[k])
		}
		if slices.Index(indices, j) < k {
			return nil, fmt.Errorf("%q is named twice", names[k])
		}
	}
	return indices, err
}

// sources translates lists of sources by target.
func (p *problem) sources(byTarget map[string][]string) (map[int][]int, error) {
	names := slices.Sorted(maps.Keys(byTarget))
	targets, err := p.targets(names)
	if err != nil {
		return nil, err
	}
	out := map[int][]int{}
	for k, target := range targets {
		sources, err := p.obs.Indices(byTarget[names[k]]...)
		if err != nil {
			return nil, err
		}
		slices.Sort(sources)
		out[target] = slices.Compact(sources)
	}
	return out, nil
}

func (p *problem) selection(ctx context.Context, q drivers.Options, opts SelectOptions) (*selectionPart, error) {
	if err := p.smooth(ctx, opts.Smooth, opts.Method); err != nil {
		return nil, err
	}
	p.warnOfIncomplete()
	c := &selectionPart{selectionContent: &selectionContent{
		Observations: stored{p.obs}, Order: p.layout.Order, Inputs: p.layout.Inputs, Kinds: p.kinds, Targets: q.Targets,
		Resamples: q.Resamples, Smooth: opts.Smooth, Record: newRecord(p.obs, opts.Method, opts.Seed),
	}}
	var err error
	switch opts.Method {
	case Paper:
		err = p.selectPaper(ctx, c, q, opts.LassoNet)
	case GRADE:
		err = p.selectGRADE(ctx, c, q)
	default:
		err = p.selectAuto(ctx, c, q)
	}
	if err != nil {
		return nil, err
	}
	c.Warnings = append(slices.Clone(p.warnings), c.Warnings...)
	return c, nil
}

// resamples returns the number asked for, or else what the method can afford.
func (o SelectOptions) resamples() int {
	const fewTargets = 10
	switch {
	case o.Resamples != 0:
		return max(o.Resamples, 0)
	case o.Method == Auto:
		return 50
	case o.Method == GRADE:
		return 20
	case len(o.Targets) <= fewTargets: // each of LassoNet's costs a path
		return 10
	}
	return 0
}

func (p *problem) selectAuto(ctx context.Context, c *selectionPart, q drivers.Options) error {
	found, err := drivers.Select(ctx, p.curves, q)
	if err != nil {
		return err
	}
	c.Edges, c.Notes = found.Edges, []string{"raw measurements were regressed on integrals of the smoothed states"}
	if found.Lagged {
		c.Notes[0] = "smoothing explained too little, so increments were regressed on the measurements before them"
	}
	if found.Averaged {
		c.Notes = append(c.Notes, "the scores are averages over two views of the data, smoothed and lagged")
	}
	if found.Hubs {
		c.Notes = append(c.Notes, "some sources drive many variables, which raised their prior odds")
	}
	if slices.Contains(found.Intricate, true) {
		c.Notes = append(c.Notes,
			"where no few terms described a target, a small network weighed its sources on held-out data")
	}
	c.evidence = found.Edges
	if found.Trained {
		c.Record.Backend, c.Warnings, err = gomlxmodel.Backend(ctx)
	}
	var n notes
	for _, target := range found.Undescribed {
		n.add(p.obs.Names[target], "neither a few terms nor a network describes the rate, "+
			"so many of its selected drivers may be false; more runs from other starts would help")
	}
	c.Warnings = append(c.Warnings, n.warnings()...)
	return err
}
