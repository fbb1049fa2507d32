package odecal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/internal/calibrate"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// calibrated is the method in the record of a model from [Calibrate].
const calibrated Method = "calibrate"

// CalibrateOptions control [Calibrate].
type CalibrateOptions struct {
	// Starts is the number of points from which to search: the guesses, then random ones around them. Zero means 16.
	Starts int

	// Smooth controls the curves from which the search begins.
	Smooth SmoothOptions

	// Seed selects the random numbers. Every value, zero too, gives a repeatable result.
	Seed uint64
}

// Calibrate estimates the parameters of a known form, by fitting its solution to the
// observations. [Model.Parameters] returns them. Variables that the form does not name are ignored.
func Calibrate(ctx context.Context, obs *series.Observations, form Form, opts CalibrateOptions) (*Model, error) {
	known, err := form.known()
	if err != nil {
		return nil, err
	}
	if opts.Starts = cmp.Or(opts.Starts, 16); opts.Starts < 0 {
		return nil, fmt.Errorf("cannot search from %d starts", opts.Starts)
	}
	p, err := form.problem(obs)
	if err != nil {
		return nil, err
	}
	if err := opts.Smooth.checkNames(obs); err != nil {
		return nil, err
	}
	opts.Smooth = opts.Smooth.only(p.obs.Names)
	key := form
	if form.Name != "" && form.Version != "" {
		key.Func = nil
	}
	content, warnings, err := cached(ctx, cache.Key{"calibrate", p.obs, key, opts}, func() (*modelContent, error) {
		// The search takes a failure for a poor start, so a panic must end it from outside.
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		var panicked error
		var once sync.Once
		known.Func = func(rates, state, params []float64) {
			if err := try(func() { form.Func(rates, state, params) }); err != nil {
				once.Do(func() {
					panicked = fmt.Errorf("form %s, at the state %.4g and parameters %.4g: %w", known.Name, state, params, err)
				})
				stop()
			}
		}
		c, err := p.calibrate(ctx, form, known, opts)
		return c, cmp.Or(panicked, err)
	})
	if err != nil {
		return nil, err
	}
	content.Warnings = append(content.Warnings, warnings...)
	m, err := newModel(content)
	if err != nil {
		return nil, err
	}
	return m, m.attachForm([]Form{form})
}

// problem returns that of the form's measured variables and its inputs.
func (f Form) problem(obs *series.Observations) (*problem, error) {
	if err := obs.Validate(); err != nil {
		return nil, err
	}
	measured := slices.DeleteFunc(slices.Clone(f.Variables), func(name string) bool {
		return slices.ContainsFunc(f.Unobserved, func(u Unobserved) bool { return u.Name == name })
	})
	if _, err := obs.Indices(measured...); err != nil {
		return nil, fmt.Errorf("%w; list a variable that was never measured in the form's Unobserved", err)
	}
	obs, err := obs.Only(append(measured, f.Inputs...)...)
	if err != nil {
		return nil, fmt.Errorf("inputs: %w", err)
	}
	return newProblem(obs, f.Order, f.Inputs)
}

func (p *problem) calibrate(ctx context.Context, form Form, known field.Known, opts CalibrateOptions) (*modelContent, error) {
	if err := p.smooth(ctx, opts.Smooth, Auto); err != nil {
		return nil, err
	}
	weighed, err := p.weigh(ctx)
	if err != nil {
		return nil, err
	}
	names, l := slices.Concat(form.Variables, form.Inputs), p.layout
	l.Variables = len(form.Variables)
	q := calibrate.Problem{Form: known, Starts: opts.Starts, Seed: opts.Seed}
	for _, u := range form.Unobserved {
		q.Unobserved = append(q.Unobserved, calibrate.Unobserved{Variable: slices.Index(names, u.Name), Start: u.Start, Within: u.Within})
	}
	for u := range form.Inputs {
		limits := valueRange(p.obs.Variable(p.layout.Variables + u))
		q.Inputs = append(q.Inputs, max(-limits[0], limits[1]))
	}
	noises := rearranged(weighed.Noise, p.obs.Names, form.Variables, noise.Gaussian(1))
	q.Data = refine.NewData(l, widened(weighed.Obs, names), rearranged(weighed.Curves, p.obs.Names, names, nil), noises)
	if len(q.Data.Segments) == 0 {
		return nil, states.ErrNoRun
	}
	found, err := calibrate.Solve(ctx, q)
	if err != nil {
		return nil, fmt.Errorf("form %s: %w", known.Name, err)
	}
	c, err := p.content(learn.FromFit(found.Field, found.Fit), calibrated, opts.Seed)
	if err != nil {
		return nil, err
	}
	// So far it describes only what was measured.
	c.Observations, c.Ends = stored{widened(p.obs, names)}, c.Members[0].Ends
	c.Bandwidths = rearranged(c.Bandwidths, p.obs.Names, names, c.Bandwidths[0])
	c.Region = append(fittedRegion(ctx, found.Fit), c.Region[p.layout.States():]...)
	c.Warnings = append(c.Warnings, calibrationWarnings(found)...)
	for _, u := range q.Unobserved {
		start := c.Starts[0]
		c.Notes = append(c.Notes, fmt.Sprintf("%s was not measured; run %s starts it at %.4g", names[u.Variable], p.obs.Runs[start.Run].Name, start.State[u.Variable]))
	}
	return c, ctx.Err()
}

// rearranged returns the values for other names, with a filler for each that is new.
func rearranged[T any](values []T, from, to []string, filler T) []T {
	out := make([]T, len(to))
	for j, name := range to {
		if i := slices.Index(from, name); i >= 0 {
			out[j] = values[i]
		} else {
			out[j] = filler
		}
	}
	return out
}

// widened returns the observations under the names, with empty series for those that are new.
func widened(obs *series.Observations, names []string) *series.Observations {
	out := *obs
	out.Names, out.Runs = names, slices.Clone(obs.Runs)
	for r, run := range obs.Runs {
		out.Runs[r].Series = rearranged(run.Series, obs.Names, names, series.Series{})
	}
	return &out
}

// fittedRegion returns the range of each state along a fit.
func fittedRegion(ctx context.Context, fit *refine.Result) [][2]float64 {
	const points = 8 // in a segment
	region := slices.Repeat([][2]float64{{math.Inf(1), math.Inf(-1)}}, fit.Data.Layout.States())
	for _, s := range fit.Data.Segments {
		for _, state := range fit.Path(ctx, s.Run, evenTimes(s.From, s.To, points)) {
			for i, v := range state {
				region[i] = [2]float64{min(region[i][0], v), max(region[i][1], v)}
			}
		}
	}
	return region
}

func calibrationWarnings(r *calibrate.Result) []string {
	var n notes
	var rival []string
	k := r.Field.Known()
	for i, name := range k.Names {
		if v := k.Params[i]; v == k.Lower[i] || v == k.Upper[i] {
			n.add(name, "at a bound, so the data may favour a value beyond it, and the interval is rough")
		}
		if r.Unsettled[i] {
			n.add(name, "not identifiable from these data, which other values fit as well; fix a parameter or an unobserved start, or measure more")
		}
		if r.Rival != nil {
			rival = append(rival, fmt.Sprintf("%s = %.4g", name, r.Rival[i]))
		}
	}
	warnings := n.warnings()
	if rival != nil && !slices.Contains(r.Unsettled, true) {
		warnings = append(warnings, "other parameters fit about as well ("+some(rival)+"); bounds can choose between them")
	}
	if !r.Converged {
		warnings = append(warnings, "the fit did not converge, so the estimates may be off; try better guesses, bounds or more starts")
	}
	return warnings
}

// An Estimate is the fitted value of a [Parameter].
type Estimate struct {
	Name          string
	Value, StdErr float64
	Low, High     float64 // a 95% interval, within the bounds
}

// Parameters returns the estimates of a model from [Calibrate], in the form's order, and nil for any other.
func (m *Model) Parameters() []Estimate {
	k := m.field().Known()
	if k == nil {
		return nil
	}
	reach := m.student().Quantile(0.975)
	estimates := make([]Estimate, len(k.Params))
	for i, v := range k.Params {
		se := 0.0
		for _, axis := range m.c.Members[0].Axes {
			se = math.Hypot(se, axis.Params[i])
		}
		estimates[i] = Estimate{k.Names[i], v, se, max(v-reach*se, k.Lower[i]), min(v+reach*se, k.Upper[i])}
	}
	return estimates
}
