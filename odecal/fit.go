package odecal

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/internal/terms"
	"github.com/odecal/odecal/odecal/series"
)

// FitOptions control [Fit].
type FitOptions struct {
	// Method is [Auto], [Equations], [Network], [Paper] or [GRADE].
	Method Method

	// Order is the derivative that f gives. Zero means 1.
	Order int

	// Inputs names the variables that are measured drivers, and get no equation. It may name the
	// time column too. A column that is constant within each run is a covariate, and an input without being named.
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

	// Steps names inputs that hold their value until their next row.
	Steps []string

	// Latent is the number of hidden states. Zero lets [Auto] decide, up to two, and a negative number allows none.
	Latent int

	// Families names the only families of terms that a formula may use, of "polynomial",
	// "saturating", "exponential", "fractional" and "trigonometric". Nil means all.
	Families []string

	// Effort is how much work the search may do: "quick", "usual" or "thorough". Empty means "usual".
	Effort string
}

// Fit learns f in x^(ν) = f(x, x', …, x^(ν-1), inputs) from the observations.
// If these have doses, it also learns which variables they move, and how far.
//
// [Auto] may add hidden states, and give each run its own constants. Read
// [Model.Verdict] and [Model.Warnings] before you trust it.
func Fit(ctx context.Context, obs *series.Observations, opts FitOptions) (*Model, error) {
	p, err := newFitProblem(obs, &opts)
	if err != nil {
		return nil, err
	}
	key := append(cache.Key{"fit", p.obs, backendKey(ctx, opts.Method)}, p.optionsKey(opts)...)
	content, warnings, err := cached(ctx, key, func() (*modelContent, error) { return p.judged(ctx, opts, learn.Fit) })
	if err != nil {
		return nil, err
	}
	content.Warnings = append(content.Warnings, warnings...)
	return opts.model(content)
}

// newFitProblem checks the arguments of a fit, and fills in the defaults of opts.
func newFitProblem(obs *series.Observations, opts *FitOptions) (*problem, error) {
	named := slices.Concat(opts.NonNegative, slices.Concat(opts.Conserved...), slices.Collect(maps.Keys(opts.Drivers)))
	p, err := newProblem(obs, opts.Order, roles{opts.Inputs, opts.Steps, named})
	if err != nil {
		return nil, err
	}
	opts.Method, err = opts.Method.among(Auto, Equations, Network, Paper, GRADE)
	if err != nil {
		return nil, err
	}
	if err := checkPairs(p.layout.Variables, p.layout); err != nil {
		return nil, err
	}
	if err := opts.Network.Validate(p.layout.Len(), p.layout.Variables); err != nil {
		return nil, err
	}
	opts.Order = p.layout.Order
	if len(opts.Terms) > 0 && opts.Method != Auto && opts.Method != Equations {
		return nil, fmt.Errorf("method %s takes no terms of your own; use auto or equations", opts.Method)
	}
	_, err = opts.search()
	return p, err
}

// A learner is [learn.Fit], or what stands in for it.
type learner func(context.Context, learn.Problem, learn.Method) (*learn.Answer, error)

// refining has the methods that end by fitting the solution to the observations.
var refining = map[Method]learn.Method{Auto: learn.Auto, Equations: learn.Equations, Network: learn.Network}

// judged returns the content of a fit, with its verdict.
func (p *problem) judged(ctx context.Context, opts FitOptions, fit learner) (*modelContent, error) {
	c, err := p.fit(ctx, opts, fit)
	if err != nil {
		return nil, err
	}
	attach := func(m *Model) error { return m.attachTerms(opts.Terms) }
	if opts.Method == Auto {
		m, err := attached(c, attach)
		if err != nil {
			return nil, err
		}
		m.keepPositive()
	}
	return c, judge(ctx, c, attach)
}

// model returns the model of some content, and warns of the options that had no effect.
func (o FitOptions) model(c *modelContent) (*Model, error) {
	c.Warnings = slices.Concat(c.Warnings,
		ignored("L1", o.L1, o.Method, Paper), ignored("Network (--hidden)", o.Network, o.Method, Auto, Network, Paper),
		ignored("Families (--terms)", o.Families, o.Method, Auto, Equations), ignored("Effort (--effort)", o.Effort,
			o.Method, Auto, Equations, Network))
	m, err := newModel(c)
	if err != nil {
		return nil, err
	}
	return m, m.attachTerms(o.Terms)
}

// search returns a problem that has only the options of the search.
func (o FitOptions) search() (q learn.Problem, err error) {
	q.Latent, q.Effort = o.Latent, map[string]float64{"quick": 0.2, "": 1, "usual": 1, "thorough": 6}[o.Effort]
	if q.Effort == 0 {
		return q, fmt.Errorf("there is no effort %q; choose quick, usual or thorough", o.Effort)
	}
	for _, name := range o.Families {
		groups, ok := terms.Families[name]
		if !ok {
			return q, fmt.Errorf("there is no family of terms %q; they are %s", name,
				strings.Join(slices.Sorted(maps.Keys(terms.Families)), ", "))
		}
		q.Families = append(q.Families, groups...)
	}
	const mostLatent = 10
	switch {
	case o.Latent > mostLatent:
		return q, fmt.Errorf("%d hidden states are more than the limit of %d; write a form", o.Latent, mostLatent)
	case o.Latent > 0 && (o.Method != Auto || o.Order > 1 || len(o.Drivers)+len(o.Conserved) > 0):
		return q, errors.New("hidden states are sought only by method auto at order 1, without drivers or conserved sums; for more, write a form")
	}
	return q, nil
}

// optionsKey identifies the options of a fit. A term's version and its values at many points stand for
// its function. Without a version, the function keeps the fit out of the cache.
func (p *problem) optionsKey(opts FitOptions) cache.Key {
	opts.Terms = slices.Clone(opts.Terms)
	var values [][]float64
	for i, t := range opts.Terms {
		if t.Version != "" && t.Func != nil {
			values = append(values, fingerprint(p.termRanges(t), 1, func(dst, at []float64) { dst[0] = t.Func(at...) }))
			opts.Terms[i].Func = nil
		}
	}
	return cache.Key{p.kinds, opts, values}
}

// pose smooths the observations, and states what is to be learnt from them.
func (p *problem) pose(ctx context.Context, opts FitOptions) (q learn.Problem, err error) {
	q, err = opts.search()
	if err != nil {
		return q, err
	}
	q.Allowed, err = p.allowed(opts.Drivers)
	if err != nil {
		return q, err
	}
	q.Constraints, err = p.constraints(opts, q.Allowed)
	if err != nil {
		return q, err
	}
	if opts.Method == Auto || opts.Method == Equations {
		p.curveInputs()
	}
	if err := p.smooth(ctx, opts.Smooth, opts.Method); err != nil {
		return q, err
	}
	if _, ok := refining[opts.Method]; !ok {
		return q, nil
	}
	q.Given, q.Network, q.Seed = p.curves.Obs, opts.Network, opts.Seed
	q.Weighted, err = p.curves.Weigh(ctx)
	if err != nil {
		return q, err
	}
	p.curves = q.Set
	q.Terms, err = p.factors(opts.Terms)
	return q, err
}

func (p *problem) fit(ctx context.Context, opts FitOptions, fit learner) (*modelContent, error) {
	q, err := p.pose(ctx, opts)
	if err != nil {
		return nil, err
	}
	var r *fitted.Result
	switch opts.Method {
	case Paper:
		r, err = p.fitPaper(ctx, q.Allowed, opts)
	case GRADE:
		r, err = p.fitGRADE(ctx, q.Allowed)
	default:
		a, err := fit(ctx, q, refining[opts.Method])
		if err != nil {
			return nil, err
		}
		return p.withRivals(a, q.Constraints, opts)
	}
	if err != nil {
		return nil, err
	}
	return p.completed(r, q.Constraints, opts)
}

// completed returns the content of a result in the problem's own layout.
func (p *problem) completed(r *fitted.Result, constraints model.Constraints, opts FitOptions) (*modelContent, error) {
	best := &r.Members[0].Model
	best.Constraints = constraints
	if len(r.Members[0].Axes) == 0 { // it learnt from the curves alone, so their estimate of the doses stands
		best.Parts = append(slices.DeleteFunc(best.Parts, func(part model.Part) bool { return part.Dose != nil }),
			p.curves.Doses...)
	}
	if r.Starts == nil {
		p.warnOfIncomplete()
	} else {
		p.warnings = append(p.warnings, p.unfitted(r)...)
	}
	return p.content(r, opts.Method, opts.Seed)
}

// withRivals returns the content of an answer.
func (p *problem) withRivals(a *learn.Answer, constraints model.Constraints, opts FitOptions) (*modelContent, error) {
	c, err := p.answered(a, constraints, opts)
	if err != nil {
		return nil, err
	}
	for _, rival := range a.Rivals {
		if rival.NeedsCode() {
			continue
		}
		r, err := p.answered(rival, constraints, opts)
		if err != nil {
			return nil, err
		}
		c.Rivals = append(c.Rivals, rivalContent{
			rival.Name, rival.Weight / a.Weight, r.Observations.Names, r.Result, r.Ends, r.Bandwidths, r.Region,
		})
	}
	return c, nil
}

// answered returns the content of an answer, without its rivals.
func (p problem) answered(a *learn.Answer, constraints model.Constraints, opts FitOptions) (*modelContent, error) {
	p.warnings = slices.Clone(p.warnings)
	if a.Names == nil {
		c, err := p.completed(a.Result, constraints, opts)
		if err == nil {
			a.MoveEnds(c.Ends)
		}
		return c, err
	}
	p.warnings = append(p.warnings, p.unfitted(a.Result)...)
	p.obs, p.layout = states.Widened(p.obs, a.Names), a.Layout
	c := p.newContent(a.Result, opts.Method, opts.Seed)
	c.Ends, c.Bandwidths, c.Region = c.Members[0].Ends, a.Bandwidths, a.Region
	return c, nil
}
