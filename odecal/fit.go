package odecal

import (
	"context"
	"fmt"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/series"
)

// FitOptions control [Fit].
type FitOptions struct {
	Method Method

	// Order is the derivative that f gives. Zero means 1.
	Order int

	// Inputs names the variables that are measured drivers, and get no equation.
	Inputs []string

	// Drivers lists, for a variable, the only variables and inputs that its equation
	// may use. A variable that it does not name may use all.
	Drivers map[string][]string

	// Smooth controls stage 1. Its Order follows the model's, and its Method is
	// [Paper] if the model's is, unless it is set.
	Smooth SmoothOptions

	// Network sets the shape and training of the paper's network, and L1 its
	// penalty: 0 means 1e-4, and [gomlxmodel.None] none.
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
	if opts.Method, err = opts.Method.among(Auto, Paper, GRADE); err != nil {
		return nil, err
	}
	opts.Order = p.layout.Order
	backend, _, err := gomlxmodel.Backend(ctx)
	if err != nil {
		return nil, err
	}
	content, warnings, err := cached(ctx, cache.Key{"fit", p.obs, opts, backend}, func() (*modelContent, error) {
		return p.fit(ctx, opts)
	})
	if err != nil {
		return nil, err
	}
	content.Warnings = append(content.Warnings, warnings...)
	return newModel(content)
}

func (p *problem) fit(ctx context.Context, opts FitOptions) (*modelContent, error) {
	allowed, err := p.allowed(opts.Drivers)
	if err != nil {
		return nil, err
	}
	if err := p.smooth(ctx, opts.Smooth, opts.Method); err != nil {
		return nil, err
	}
	rows, err := p.sample()
	if err != nil {
		return nil, err
	}
	c := p.content(rows, opts.Method, opts.Seed)
	if opts.Method == GRADE {
		return c, p.fitGRADE(ctx, c, allowed)
	}
	return c, p.fitPaper(ctx, c, rows, allowed, opts)
}

// allowed returns, for each equation, which series may drive it. It is nil if all may drive all.
func (p *problem) allowed(drivers map[string][]string) ([][]bool, error) {
	sources, err := p.sources(drivers)
	if err != nil {
		return nil, fmt.Errorf("drivers: %w", err)
	}
	if len(sources) == 0 {
		return nil, nil
	}
	allowed := make([][]bool, p.layout.Variables)
	for j := range allowed {
		listed, limited := sources[j]
		allowed[j] = slices.Repeat([]bool{!limited}, len(p.obs.Names))
		for _, source := range listed {
			allowed[j][source] = true
		}
	}
	return allowed, nil
}
