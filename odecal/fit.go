package odecal

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/series"
)

// FitOptions control [Fit].
type FitOptions struct {
	// Method is [Auto], [Equations], [Network], [Paper] or [GRADE].
	Method Method

	// Order is the derivative that f gives. Zero means 1.
	Order int

	// Inputs names the variables that are measured drivers, and get no equation.
	Inputs []string

	// Drivers lists, for a variable, the only variables and inputs that its equation
	// may use. A variable that it does not name may use all.
	Drivers map[string][]string

	// NonNegative names variables that never fall below zero, at order 1.
	NonNegative []string

	// Conserved lists groups of variables whose sum does not change.
	Conserved [][]string

	// Terms are the user's own, for the search for equations to try.
	Terms []Term

	// Smooth controls stage 1. Its Order follows the model's, and its Method is
	// [Paper] if the model's is, unless it is set.
	Smooth SmoothOptions

	// Network sets the shape and training of a network. L1 is the penalty on the
	// paper's: 0 means 1e-4, and [gomlxmodel.None] none.
	Network gomlxmodel.Config
	L1      float64

	// Seed selects the random numbers. Every value, zero too, gives a repeatable result.
	Seed uint64
}

// Fit learns f in x^(ν) = f(x, x', …, x^(ν-1), inputs) from the observations.
func Fit(ctx context.Context, obs *series.Observations, opts FitOptions) (*Model, error) {
	p, err := newProblem(obs, opts.Order, opts.Inputs)
	if err != nil {
		return nil, err
	}
	if opts.Method, err = opts.Method.among(Auto, Equations, Network, Paper, GRADE); err != nil {
		return nil, err
	}
	if err := cmp.Or(checkPairs(p.layout.Variables, p.layout), opts.Network.Validate(p.layout.Len(), p.layout.Variables)); err != nil {
		return nil, err
	}
	opts.Order = p.layout.Order
	if len(opts.Terms) > 0 && opts.Method != Auto && opts.Method != Equations {
		return nil, fmt.Errorf("method %s takes no terms of your own; use auto or equations", opts.Method)
	}
	content, warnings, err := cached(ctx, p.fitKey(ctx, opts), func() (*modelContent, error) { return p.fit(ctx, opts) })
	if err != nil {
		return nil, err
	}
	content.Warnings = slices.Concat(content.Warnings, warnings,
		ignored("L1", opts.L1, opts.Method, Paper), ignored("Network (--hidden)", opts.Network, opts.Method, Auto, Network, Paper))
	m, err := newModel(content)
	if err != nil {
		return nil, err
	}
	return m, m.attachTerms(opts.Terms)
}

// fitKey identifies a fit. A term's version stands for its function; without one, the function keeps the fit out of the cache.
func (p *problem) fitKey(ctx context.Context, opts FitOptions) cache.Key {
	opts.Terms = slices.Clone(opts.Terms)
	for i, t := range opts.Terms {
		if t.Version != "" {
			opts.Terms[i].Func = nil
		}
	}
	return cache.Key{"fit", p.obs, opts, backendKey(ctx, opts.Method)}
}

func (p *problem) fit(ctx context.Context, opts FitOptions) (*modelContent, error) {
	allowed, err := p.allowed(opts.Drivers)
	if err != nil {
		return nil, err
	}
	constraints, err := p.constraints(opts, allowed)
	if err != nil {
		return nil, err
	}
	if err := p.smooth(ctx, opts.Smooth, opts.Method); err != nil {
		return nil, err
	}
	var r *learn.Result
	switch opts.Method {
	case Paper:
		r, err = p.fitPaper(ctx, allowed, opts)
	case GRADE:
		r, err = p.fitGRADE(ctx, allowed)
	default:
		r, err = p.fitRefined(ctx, allowed, constraints, opts)
	}
	if err != nil {
		return nil, err
	}
	r.Members[0].Field.Constraints = constraints
	return p.content(r, opts.Method, opts.Seed)
}
