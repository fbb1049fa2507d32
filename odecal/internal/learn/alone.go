package learn

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/curves"
	"github.com/odecal/odecal/odecal/internal/discover"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/sparse"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// An Equation is one variable's rate, fitted alone with the smoothed curves of its drivers as inputs.
type Equation struct {
	Kind  string
	Parts []model.Part // in the layout of the whole system
	Axes  [][]float64  // independent errors of their parameters

	Noise                  noise.Model
	Diffusion, DiffusionAt []float64 // by derivative
	Outliers               []fitted.Outlier
	Ends                   []fitted.State

	Naive, Loose bool // as in an outcome
	Poor         bool // as in a [sparse.Network]
	Solved       bool // a network that was refined through the solver
	Backend      string
	Warnings     []string

	clean bool // it leaves only noise
}

// A division is a system whose equations are fitted one by one.
type division struct {
	Problem
	method    Method
	equations []*Equation // by variable
	poor      []bool
}

func (p Problem) divide(method Method) *division {
	return &division{p, method, make([]*Equation, p.Layout.Variables), make([]bool, p.Layout.Variables)}
}

// result returns the equations of some targets, once all of those have one.
func (d *division) result(targets []int) []*Equation {
	for _, j := range targets {
		d.equations[j].Poor = d.poor[j]
	}
	return num.Pick(d.equations, targets)
}

// Alone fits some equations of a large system. None depends on which others are asked for.
func Alone(ctx context.Context, p Problem, method Method, targets []int) ([]*Equation, error) {
	if p.Latent > 0 {
		return nil, fmt.Errorf("hidden states are sought only beside at most %d measured ones; write a form",
			mostStates)
	}
	d := p.divide(method)
	if method == Network {
		if err := d.networks(ctx, targets, nil); err != nil {
			return nil, err
		}
	}
	if err := d.complete(ctx, targets); err != nil {
		return nil, err
	}
	return d.result(targets), nil
}

// complete fits those targets that have no equation yet. Where a formula leaves
// more than noise, a network competes with it.
func (d *division) complete(ctx context.Context, targets []int) (err error) {
	targets = num.Where(targets, d.missing)
	s, compete := d.screen, d.competes(d.method)
	if s == nil {
		s, err = d.screened(ctx, targets, compete)
		if err != nil {
			return err
		}
	}
	if err := d.formulas(ctx, num.Where(targets, func(j int) bool { return !s.intricate[j] }), s); err != nil {
		return err
	}
	rival := func(ctx context.Context, j int, network sparse.Sample) (_ model.Model, err error) {
		if d.missing(j) {
			s.arguments[j] = d.withTerms(j, network.Arguments)
			if len(d.Terms) == 0 && !imitable(network) {
				return model.Model{}, nil
			}
			d.equations[j], err = d.formula(ctx, j, s.arguments[j])
			if err != nil {
				return model.Model{}, err
			}
		}
		return model.Model{Parts: d.equations[j].Parts}, nil
	}
	// Where not even one term beats f = 0, a network has nothing to start from.
	open := num.Where(targets, func(j int) bool {
		e := d.equations[j]
		return compete && d.ample(j) && (e == nil || !e.clean && e.Kind != naiveName)
	})
	open, err = sparse.Improvable(ctx, d.sparse(open), func(j int) *model.Model {
		if d.missing(j) {
			return nil
		}
		return &model.Model{Parts: d.equations[j].Parts}
	})
	if err != nil {
		return err
	}
	if err := d.networks(ctx, open, rival); err != nil {
		return err
	}
	return d.formulas(ctx, num.Where(targets, d.missing), s)
}

// imitable reports whether a few terms come near enough to a network that a search for a formula could win.
func imitable(network sparse.Sample) bool {
	const near = 0.02 // of the variance of its rates
	n := float64(len(network.Rates))
	most := near * n * stat.PopVariance(network.Rates, nil)
	return len(network.Arguments) == 0 ||
		slices.ContainsFunc(discover.Approximate(network.Columns, network.Rates, math.Log(n)),
			func(a discover.Approximation) bool { return a.Misses <= most })
}

func (d *division) missing(j int) bool { return d.equations[j] == nil }

func (d *division) formulas(ctx context.Context, targets []int, s *screen) error {
	step := progress.Counter(ctx, "fitting equations", len(targets))
	return parallel.For(ctx, len(targets), func(k int) (err error) {
		defer step()
		j := targets[k]
		d.equations[j], err = d.formula(ctx, j, s.arguments[j])
		return err
	})
}

// formula searches for equation j among the formulas of some arguments.
func (d *division) formula(ctx context.Context, j int, arguments []int) (*Equation, error) {
	one, places := d.one(j, arguments)
	l, err := newLearner(one, max(0.02, 1/float64(d.Layout.Variables)))
	if err != nil {
		return nil, err
	}
	l.alone = true
	o, err := l.fit(progress.With(ctx, nil), d.method)
	if err != nil {
		return nil, err
	}
	m := o.Members[0]
	e := &Equation{
		Kind: o.Name, Noise: o.Noise[0], Diffusion: o.Diffusion, DiffusionAt: o.DiffusionAt,
		Outliers: o.Outliers, Ends: m.Ends, Naive: o.naive, Loose: o.loose, clean: o.clean,
	}
	for _, part := range m.Model.Parts {
		e.Parts = append(e.Parts, part.Moved(places, []int{j}))
	}
	for _, axis := range m.Axes[:min(len(m.Axes), len(m.Model.Params()))] {
		e.Axes = append(e.Axes, axis.Params)
	}
	return e, nil
}

// networks gives each target a sparse network, unless there is a rival that it does not beat.
func (d *division) networks(ctx context.Context, targets []int, rival sparse.Rival) error {
	if len(targets) == 0 {
		return nil
	}
	problem := d.sparse(targets)
	problem.Rival = rival
	networks, err := sparse.Fit(ctx, problem)
	if err != nil {
		return err
	}
	backend, warnings, err := gomlxmodel.Backend(ctx)
	for k, n := range networks {
		j := targets[k]
		if n == nil {
			continue
		}
		d.poor[j] = n.Poor
		if n.Wins || rival == nil {
			d.equations[j] = d.networkEquation(j, n)
			d.equations[j].Backend, d.equations[j].Warnings = backend, warnings
		}
	}
	return err
}

func (p Problem) sparse(targets []int) sparse.Problem {
	return sparse.Problem{
		Set: p.Set, Noise: p.Noise, Targets: targets, Forbidden: drivers.Forbidden(p.Allowed),
		Network: p.Network, Effort: p.Effort, Seed: p.Seed,
	}
}

func (p Problem) networkEquation(j int, n *sparse.Network) *Equation {
	order := p.Layout.Order
	e := &Equation{
		Kind: networkName, Parts: []model.Part{n.Part}, Axes: n.Axes, Noise: p.Noise[j],
		Diffusion: make([]float64, order), DiffusionAt: slices.Repeat([]float64{n.DiffusionAt}, order),
		Naive: n.Naive, Solved: n.Solved,
	}
	e.Diffusion[order-1] = n.Diffusion
	e.Parts = append(e.Parts, p.dosesOf(j)...) // smoothing's estimate of them stands
	return e
}

func (p Problem) dosesOf(j int) []model.Part {
	return num.Where(p.Doses, func(part model.Part) bool { return part.Outputs[0] == j })
}

// one returns the problem of equation j alone, and the place in p of each of its arguments.
func (p Problem) one(j int, arguments []int) (Problem, []int) {
	var places []int
	for k := range p.Layout.Order {
		places = append(places, k*p.Layout.Variables+j)
	}
	allowed := []bool{slices.Contains(arguments, j)}
	for _, a := range arguments {
		if !slices.Contains(places, a) {
			places, allowed = append(places, a), append(allowed, true)
		}
	}
	set := &curves.Set{
		Layout: states.Layout{Variables: 1, Order: p.Layout.Order, Inputs: len(allowed) - 1},
		Kinds:  make(model.InputKinds, len(allowed)-1),
		Obs:    &series.Observations{Names: make([]string, len(allowed))},
		Curves: make([]states.Curve, len(allowed)),
	}
	one := Problem{Weighted: &curves.Weighted{Set: set, Noise: p.Noise[j : j+1]}, Allowed: [][]bool{allowed}}
	one.Curves[0], one.Families, one.Effort = p.Curves[j], p.Families, p.Effort
	for _, part := range p.dosesOf(j) {
		one.Doses = append(one.Doses, model.Part{Outputs: []int{0}, Dose: part.Dose})
	}
	for _, f := range p.Terms {
		f.Args = slices.Clone(f.Args)
		for i, a := range f.Args {
			f.Args[i] = slices.Index(places, a)
		}
		if !slices.Contains(f.Args, -1) {
			one.Terms = append(one.Terms, f)
		}
	}
	for r, run := range p.Obs.Runs {
		part := series.Run{Series: make([]series.Series, len(allowed)), Doses: run.Doses}
		if times := states.Times(run); times != nil {
			// Straight lines follow a curve well enough at twice the density of its measurements.
			times = states.Quantiles(times, 2*len(times)-1)
			part.Series[0] = run.Series[j]
			for u, a := range places[p.Layout.Order:] {
				source, derivative := p.Layout.Source(a)
				part.Series[1+u] = series.Series{
					Times: times, Values: states.At(p.Obs, p.Curves, r, source, derivative, times),
				}
				if source >= p.Layout.Variables && p.Kinds.Of(source-p.Layout.Variables) == model.Held {
					part.Series[1+u], one.Kinds[u] = run.Series[source], model.Held
					one.Curves[1+u] = p.Curves[source]
				}
			}
		}
		one.Obs.Runs = append(one.Obs.Runs, part)
	}
	one.Undosed = curves.Undosed(one.Layout, one.Obs, one.Doses)
	return one, places
}
