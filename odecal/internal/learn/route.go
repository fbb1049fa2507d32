package learn

import (
	"context"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/sparse"
	"github.com/odecal/odecal/odecal/internal/states"
)

// A Method is the kinds of model that may be fitted.
type Method int

// The methods.
const (
	Auto      Method = iota // each kind, of which the evidence chooses one
	Equations               // a few readable terms
	Network
)

const (
	// mostStates is the size of the largest system whose formulas are refined as a whole.
	mostStates = 12
	// denseArguments is the most that one network for the whole system copes with.
	denseArguments = 4
)

// Fit learns f.
func Fit(ctx context.Context, p Problem, method Method) (_ *Answer, err error) {
	all := num.UpTo(p.Layout.Variables)
	if Divides(p.Layout, method, p.Network) {
		return p.apart(ctx, method)
	}
	if method == Network {
		return p.network(ctx)
	}
	compete := p.competes(method) && p.Layout.Len() > denseArguments && p.Latent <= 0
	p.screen, err = p.screened(ctx, all, compete)
	if err != nil {
		return nil, err
	}
	if 2*len(num.Where(all, func(j int) bool { return p.screen.intricate[j] })) > len(all) {
		return p.apart(ctx, method)
	}
	l, err := newLearner(p, 1)
	if err != nil {
		return nil, err
	}
	o, err := l.fit(ctx, method)
	if err != nil {
		return nil, err
	}
	if l.short {
		o.Notes = append(o.Notes,
			"the search was cut short at its limit of work; Effort (--effort thorough) raises that")
	}
	hidden := o.Names != nil && (o.Layout != p.Layout || len(o.Spreads) > 0) // or the runs differ
	if !compete || o.clean || hidden || l.driven() {
		return o.Answer, nil
	}
	return p.challenge(ctx, o.Answer)
}

// Divides reports whether a method fits a system's equations one by one, whatever the data.
func Divides(l states.Layout, method Method, network gomlxmodel.Config) bool {
	return l.States() > mostStates && (method != Network || Problem{Network: network}.allowsSparse())
}

func (p Problem) apart(ctx context.Context, method Method) (*Answer, error) {
	equations, err := Alone(ctx, p, method, num.UpTo(p.Layout.Variables))
	if err != nil {
		return nil, err
	}
	return Join(p, equations), nil
}

// challenge lets a sparse network compete with each equation of a system that was fitted whole.
// If any wins, the other equations are fitted again alone.
func (p Problem) challenge(ctx context.Context, whole *Answer) (*Answer, error) {
	d, all := p.divide(Auto), num.UpTo(p.Layout.Variables)
	open := num.Where(all, func(j int) bool { return p.ample(j) && !p.Constraints.Derived(j) })
	formula := &whole.Members[0].Model
	open, err := sparse.Improvable(ctx, p.sparse(open), func(int) *model.Model { return formula })
	if err != nil {
		return nil, err
	}
	err = d.networks(ctx, open, func(context.Context, int, sparse.Sample) (model.Model, error) { return *formula, nil })
	rest := num.Where(all, d.missing)
	if err != nil || slices.Equal(rest, all) {
		return whole, err
	}
	if err := d.formulas(ctx, rest, p.screen); err != nil {
		return nil, err
	}
	return Join(p, d.result(all)), nil
}

// allowsSparse reports whether the user's settings admit sparse networks.
func (p Problem) allowsSparse() bool {
	c := p.Network
	return c.Dropout <= 0 && c.MaxNonzero == 0 && !c.GradientDescent
}

// competes reports whether sparse networks may compete with the formulas of a method.
func (p Problem) competes(method Method) bool {
	return method == Auto && p.Families == nil && p.allowsSparse()
}

// ample reports whether a variable has enough measurements for a sparse network.
func (p Problem) ample(j int) bool {
	points := 0
	for _, s := range p.Obs.Variable(j) {
		points += s.Len()
	}
	return points >= sparse.LeastPoints
}

// fit fits formulas to the learner's problem as a whole. Under [Auto], other kinds of model compete.
func (l *learner) fit(ctx context.Context, method Method) (*outcome, error) {
	found, err := l.equations(ctx)
	if err != nil {
		return nil, err
	}
	if method == Equations {
		return l.finish(ctx, found)
	}
	return l.auto(ctx, found)
}

// suitsSparse reports whether most variables can have a sparse network.
func (p Problem) suitsSparse() bool {
	return p.allowsSparse() && 2*len(num.Where(num.UpTo(p.Layout.Variables), p.ample)) > p.Layout.Variables
}
