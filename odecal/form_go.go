package odecal

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/calibrate"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

func (f Form) layout() states.Layout {
	return states.Layout{
		Variables: len(f.Variables), Order: max(f.Order, 1), Inputs: len(f.Inputs), Quantities: len(f.Quantities),
	}
}

func (f Form) names() []string { return slices.Concat(f.Variables, f.Quantities, f.Inputs) }

func (f Form) unobserved(name string) bool {
	return slices.ContainsFunc(f.Unobserved, func(u Unobserved) bool { return u.Name == name })
}

// constant checks a parameter, and returns it at its guess.
func (p Parameter) constant() (model.Constant, error) {
	switch {
	case p.Fixed:
		p.Min, p.Max = p.Guess, p.Guess
	case p.Min == 0 && p.Max == 0:
		p.Min, p.Max = math.Inf(-1), math.Inf(1)
	case p.Min > 0 && p.Max == 0:
		p.Max = math.Inf(1)
	case p.Min == 0 && p.Max < 0:
		p.Min = math.Inf(-1)
	}
	c := model.Constant{Name: p.Name, Value: p.Guess, Log: p.Log, ByRun: p.ByRun}
	c.Lower, c.Upper = max(p.Min, -model.Unbounded), min(p.Max, model.Unbounded)
	switch {
	case !p.Fixed && !(p.Min < p.Max):
		return c, fmt.Errorf("parameter %s has Min %v and Max %v; Min must be the lower, and math.Inf leaves a side open", p.Name, p.Min, p.Max)
	case !num.Finite(p.Guess) || p.Guess < p.Min || p.Guess > p.Max:
		return c, fmt.Errorf("the guess of parameter %s, %v, is not a number between its bounds", p.Name, p.Guess)
	case p.Log && p.Guess <= 0:
		return c, fmt.Errorf("parameter %s is on the log scale, so its guess must be positive", p.Name)
	case p.Log:
		c.Lower = max(c.Lower, 0)
	}
	return c, nil
}

// check reports the first mistake in a form in Go, apart from its parameters' values.
func (f Form) check() error {
	switch {
	case f.Func == nil || len(f.Variables) == 0 || len(f.Parameters) == 0:
		return errors.New("a form needs a Func, its Variables and at least one parameter, or else a Text")
	case f.Order < 0 || f.Order > smooth.MaxOrder:
		return fmt.Errorf("order %d is outside 1 to %d", f.Order, smooth.MaxOrder)
	case (f.Measure == nil) != (len(f.Quantities) == 0):
		return errors.New("give both Measure and the names of its Quantities, or neither")
	}
	for i, p := range f.Parameters {
		if p.Name == "" || slices.ContainsFunc(f.Parameters[:i],
			func(other Parameter) bool { return other.Name == p.Name }) {
			return fmt.Errorf("parameter %d needs a name of its own", i+1)
		}
	}
	names := f.names()
	for j, name := range names {
		if name == "" || slices.Contains(names[:j], name) {
			return fmt.Errorf("each variable and input of a form needs a name of its own, unlike %q", name)
		}
	}
	for i, u := range f.Unobserved {
		if !slices.Contains(f.Variables, u.Name) || (Form{Unobserved: f.Unobserved[:i]}).unobserved(u.Name) {
			return fmt.Errorf("the unobserved %q must be one of the form's variables, listed once", u.Name)
		}
		if !num.Finite(u.Start, u.Within) || u.Within < 0 {
			return fmt.Errorf("the unobserved %s needs a finite Start, and a Within that is not negative", u.Name)
		}
	}
	if len(f.Unobserved) == len(f.Variables) && len(f.Quantities) == 0 {
		return errors.New("every variable of the form is unobserved, so there is nothing to fit")
	}
	for _, name := range f.Doses {
		if !slices.Contains(f.Variables, name) {
			return fmt.Errorf("doses go into %q, which is not one of the form's variables", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.Noise)) {
		if !slices.Contains(names[:f.layout().Outputs()], name) || f.unobserved(name) ||
			!slices.Contains(noise.Kinds, noise.Kind(f.Noise[name])) {
			return fmt.Errorf("the noise of %q is %q; give that of something measured, as one of %q", name,
				f.Noise[name], noise.Kinds)
		}
	}
	return distinctColumns(slices.Concat(columnNames(f.Variables, 0, f.layout().Order), f.Quantities, f.Inputs))
}

// bindGo returns the problem of a form in Go.
func (f Form) bindGo(obs *series.Observations, kinds map[string]model.InputKind) (q calibrate.Problem, err error) {
	if err := f.check(); err != nil {
		return q, err
	}
	measured := slices.DeleteFunc(slices.Concat(f.Variables, f.Quantities), f.unobserved)
	if _, err := obs.Indices(measured...); err != nil {
		return q, fmt.Errorf("%w; list a variable that was never measured in the form's Unobserved", err)
	}
	columns := slices.DeleteFunc(slices.Clone(f.Inputs), func(name string) bool { return kinds[name] == model.Time })
	obs, err = obs.Only(append(measured, columns...)...)
	if err != nil {
		return q, fmt.Errorf("inputs: %w", err)
	}
	q = calibrate.Problem{Layout: f.layout(), Obs: states.Widened(obs, f.names())}
	for _, name := range f.Inputs {
		q.Kinds = append(q.Kinds, kinds[name])
	}
	for _, name := range q.Obs.Names[:q.Layout.Outputs()] {
		q.Noise = append(q.Noise, noise.Kind(f.Noise[name]))
	}
	saved := &model.Form{Name: f.name(), Version: f.Version}
	const smallShare = 1e-3 // of a size, below which the step for a derivative shrinks no further
	for _, limits := range f.ranges(q.Obs) {
		saved.Small = append(saved.Small, smallShare*cmp.Or(max(-limits[0], limits[1]), 1))
	}
	for _, p := range f.Parameters {
		c, err := p.constant()
		if err != nil {
			return q, err
		}
		c.ByRun = c.ByRun && len(obs.Runs) > 1
		saved.Constants = append(saved.Constants, c)
		saved.Small = append(saved.Small, smallShare*cmp.Or(math.Abs(p.Guess), 1))
	}
	q.Model = model.Model{Parts: []model.Part{model.Part{Form: saved}.Whole(q.Layout)}}
	return q, f.attach(saved)
}

// ranges returns a rough range of each argument of f, given observations in the form's layout.
func (f Form) ranges(obs *series.Observations) [][2]float64 {
	l, times := f.layout(), [2]float64{math.Inf(1), math.Inf(-1)}
	for _, run := range obs.Runs {
		from, to := run.Span()
		times = [2]float64{min(times[0], from), max(times[1], to)}
	}
	ranges := make([][2]float64, l.Len())
	for a := range ranges {
		j, derivative := l.Source(a)
		limits := observed.Range(obs.Variable(j))
		if k := slices.IndexFunc(f.Unobserved, func(u Unobserved) bool { return u.Name == obs.Names[j] }); k >= 0 {
			size := cmp.Or(f.Unobserved[k].Start, 1)
			limits = [2]float64{min(0, size), max(0, size)}
		} else if limits[0] > limits[1] {
			limits = times
		}
		if derivative > 0 {
			speed := (limits[1] - limits[0]) * math.Pow(10/cmp.Or(times[1]-times[0], 1), float64(derivative))
			limits = [2]float64{-speed, speed}
		}
		ranges[a] = limits
	}
	return ranges
}

// attach gives a form its code.
func (f Form) attach(saved *model.Form) error {
	l := f.layout()
	n := l.States()
	code := &model.Code{Rate: model.Differenced(f.Func, l.Variables, saved.Small, saved.Constants)}
	if f.Measure != nil {
		code.Measure = model.Differenced(f.Measure, l.Quantities, saved.Small, saved.Constants)
	}
	if f.Start != nil {
		start := func(dst, z, params []float64) { f.Start(dst, z[n:], params) }
		code.Start, code.FromZero = model.Differenced(start, n, saved.Small, saved.Constants), f.StartAtZero

		// It gives the entries that it overwrites.
		const untouched = -math.SmallestNonzeroFloat64
		state, values := slices.Repeat([]float64{untouched}, n), make([]float64, len(saved.Constants))
		for i, c := range saved.Constants {
			values[i] = c.Value
		}
		if err := predict.Try(func() { f.Start(state, slices.Repeat([]float64{1}, l.Inputs), values) }); err != nil {
			return fmt.Errorf("the form's Start: %w", err)
		}
		for _, v := range state {
			code.Given = append(code.Given, v != untouched)
		}
	}
	for _, name := range f.Doses {
		code.Doses = append(code.Doses, slices.Index(f.Variables, name))
	}
	for _, u := range f.Unobserved {
		code.Priors = append(code.Priors, model.Prior{
			State: slices.Index(f.Variables, u.Name), Mean: u.Start, SD: u.Within,
		})
	}
	saved.SetCode(code)
	return nil
}

// guarded returns the form with functions that report a panic, in place of raising it.
func (f Form) guarded(report func(error)) Form {
	guard := func(g func(dst, z, params []float64)) func(dst, z, params []float64) {
		if g == nil {
			return nil
		}
		return func(dst, z, params []float64) {
			if err := predict.Try(func() { g(dst, z, params) }); err != nil {
				report(fmt.Errorf("at the state %.4g and parameters %.4g: %w", z, params, err))
			}
		}
	}
	f.Func, f.Measure, f.Start = guard(f.Func), guard(f.Measure), guard(f.Start)
	return f
}

// cacheKey returns what stands for the form in the cache. Without a name and a version, its functions keep it out.
func (f Form) cacheKey(q calibrate.Problem) any {
	if f.Text != "" || f.Name == "" || f.Version == "" {
		return f
	}
	ranges, n := f.ranges(q.Obs), q.Layout.States()
	for _, c := range q.Model.Constants() {
		reach := 3 * cmp.Or(math.Abs(c.Value), 1)
		ranges = append(ranges, [2]float64{max(c.Lower, c.Value-reach), min(c.Upper, c.Value+reach)})
	}
	own := f
	own.Func, own.Measure, own.Start = nil, nil, nil
	return []any{own, fingerprint(ranges, q.Layout.Outputs()+n, func(dst, at []float64) {
		z, params := at[:q.Layout.Len():q.Layout.Len()], at[q.Layout.Len():]
		f.Func(dst[:q.Layout.Variables], z, params)
		if f.Measure != nil {
			f.Measure(dst[q.Layout.Variables:q.Layout.Outputs()], z, params)
		}
		if f.Start != nil {
			f.Start(dst[q.Layout.Outputs():], z[n:], params)
		}
	})}
}

// attachForm gives a decoded calibration of a form in Go its functions back.
func (m *Model) attachForm(forms []Form) error {
	saved := m.best().Form()
	if saved == nil || saved.Text != "" {
		return nil
	}
	i := slices.IndexFunc(forms, func(f Form) bool { return f.name() == saved.Name && f.Func != nil })
	if i < 0 {
		return fmt.Errorf("the model is your own form %q; pass that Form to odecal.Load", saved.Name)
	}
	f := forms[i]
	if f.Version != saved.Version {
		return fmt.Errorf("the model is version %q of the form %q, not %q; calibrate it again", saved.Version,
			saved.Name, f.Version)
	}
	sameName := func(p Parameter, c model.Constant) bool { return p.Name == c.Name }
	if f.layout() != m.layout || !slices.Equal(f.names(), m.c.Observations.Names) ||
		!slices.EqualFunc(f.Parameters, saved.Constants, sameName) {
		return fmt.Errorf("the form %q no longer has the model's variables, inputs, order and parameters; calibrate it again", saved.Name)
	}
	if err := f.check(); err != nil {
		return err
	}
	return f.attach(saved)
}
