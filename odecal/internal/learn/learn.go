// Package learn fits the models that are refined on the observations, compares
// them on held-out measurements, and keeps what is needed to say how sure the winner is.
package learn

import (
	"context"
	"math"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/internal/terms"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

const (
	driftWarning = "no single solution of the model follows a whole run to within the noise, so something is missing from it; bands allow for that"
	naiveWarning = "nothing predicts held-out measurements better than the naive answer, f = 0; longer runs, more runs or less noise would help"
)

// A Problem is smoothed observations, and what the user knows.
type Problem struct {
	Layout states.Layout
	Obs    *series.Observations // the variables, then the inputs, which are followed along straight lines
	Curves []*smooth.Curve      // of the variables, then nil for each input
	Plain  []*smooth.Curve      // the same with all points weighed alike, or nil if Curves are
	Noise  []noise.Model        // of the variables

	Allowed     [][]bool // for each equation, the series that it may use; nil means all
	Terms       []terms.Factor
	Constraints field.Constraints
	Network     gomlxmodel.Config
	Seed        uint64
}

// A Result is a fitted model. Where its fields are empty, the smoothed curves stand in.
type Result struct {
	Members    []Member      `json:"members"` // the model, then its plausible rivals
	Starts     []State       `json:"starts,omitempty"`
	Drift      []float64     `json:"drift,omitempty"` // of each state: the standard deviation of its jumps over a unit of time
	Noise      []noise.Model `json:"noise,omitempty"`
	Outliers   []Outlier     `json:"outliers,omitempty"`
	Comparison []Trial       `json:"comparison,omitempty"`

	Training []gomlxmodel.Loss `json:"training,omitempty"`
	Backend  string            `json:"-"`
	Notes    []string          `json:"notes,omitempty"` // what the method chose
	Warnings []string          `json:"warnings,omitempty"`

	naive bool // nothing beat f = 0
	loose bool // the segments of the fit hardly join
}

// A Member is one form that f may have, with the errors of its parameters.
type Member struct {
	Weight float64       `json:"weight"` // its probability
	Field  field.Field   `json:"field"`
	Ends   []State       `json:"ends,omitempty"` // of each run
	Axes   []refine.Axis `json:"axes,omitempty"`
}

// A State is the estimated state of a run at one time.
type State struct {
	Run   int       `json:"run"`
	Time  float64   `json:"time"`
	State []float64 `json:"state"`
}

// An Outlier is a measurement far from the fitted solution.
type Outlier struct {
	Run      int     `json:"run"`
	Variable int     `json:"variable"`
	Time     float64 `json:"time"`
	Value    float64 `json:"value"`
	Fitted   float64 `json:"fitted"`
}

// A candidate is one kind of model, fitted to the sample.
type candidate struct {
	forms  []form  // the best first
	params float64 // their number, or for a network how many the data settle

	training []gomlxmodel.Loss
	backend  string
	warnings []string
}

// A form is a refined field.
type form struct {
	field field.Field
	fit   *refine.Result
	score float64 // minus twice the log of its probability
}

// A learner holds the sample on which models are searched for and compared. It is
// all the data, unless there is so much that a part must do.
type learner struct {
	Problem
	sample   *series.Observations
	data     *refine.Data
	thinned  bool
	siblings int     // the number of equations in a large system of which this is one, or zero
	pooled   float64 // then, what rates gives for the whole system
	budget   float64 // of refinement work, for one search
}

func newLearner(p Problem, share float64) (*learner, error) {
	const values, work = 2400, 1.2e10
	l := &learner{Problem: p, budget: work * share}
	l.sample = thin(p, max(int(values*share), 600, 200*p.Layout.Variables))
	l.data, l.thinned = refine.NewData(p.Layout, l.sample, p.Curves, p.Noise), l.sample != p.Obs
	if len(l.data.Segments) == 0 {
		return nil, states.ErrNoRun
	}
	return l, nil
}

func (l *learner) alone() bool { return l.siblings > 0 }

// arguments returns those that equation j may use.
func (p Problem) arguments(j int) []int {
	return slices.DeleteFunc(field.UpTo(p.Layout.Len()), func(a int) bool {
		source, _ := p.Layout.Source(a)
		return p.Allowed != nil && !p.Allowed[j][source]
	})
}

// finish refines a candidate's forms on all the data, and describes the result.
func (l *learner) finish(ctx context.Context, c *candidate) (*Result, error) {
	const mostMembers, temperature = 10, 1.5
	forms := slices.Clone(c.forms[:min(len(c.forms), mostMembers)])
	forms, err := l.polish(ctx, forms)
	if err != nil {
		return nil, err
	}
	best := forms[0].fit
	r := &Result{Training: c.training, Backend: c.backend, Warnings: c.warnings}
	total := 0.0
	for _, f := range forms {
		// The search saw only some of the forms, so the odds against a rival are taken as milder than they look.
		m := newMember(f.field, f.fit)
		m.Weight = math.Exp((forms[0].score - f.score) / (2 * temperature))
		r.Members, total = append(r.Members, m), total+m.Weight
	}
	for i := range r.Members {
		r.Members[i].Weight /= total
	}
	r.describe(best)
	return r, nil
}

// FromFit returns the result of a single refined field.
func FromFit(f field.Field, fit *refine.Result) *Result {
	r := &Result{Members: []Member{newMember(f, fit)}}
	r.describe(fit)
	return r
}

func newMember(f field.Field, fit *refine.Result) Member {
	m := Member{Weight: 1, Field: f.WithParams(fit.Params), Axes: fit.Axes()}
	if part := m.Field.Parts[0]; part.Equations != nil {
		part.Equations.StdErrs = fit.StdErrs()[:len(part.Equations.Params())]
		for i, se := range part.Equations.StdErrs {
			part.Equations.StdErrs[i] = min(se, math.MaxFloat64)
		}
	}
	segments, ends := fit.Ends()
	for i, k := range segments {
		m.Ends = append(m.Ends, State{fit.Data.Segments[k].Run, fit.Data.Segments[k].To, ends[i]})
	}
	return m
}

// describe records where the fit starts, its noise, its outliers and its drift.
func (r *Result) describe(fit *refine.Result) {
	d, n := fit.Data, fit.Data.Layout.States()
	r.Noise, r.loose = fit.Noise(), fit.Drift > refine.Loose
	drift, length := make([]float64, n), 0.0
	for k, segment := range d.Segments {
		if length += segment.To - segment.From; !segment.Joined {
			r.Starts = append(r.Starts, State{segment.Run, segment.From, fit.Starts[k*n:][:n:n]})
		}
		for i, kick := range d.Kick(k, fit.Drift) {
			drift[i] += kick * kick
		}
		for i := segment.Lo; i < segment.Hi; i++ {
			if p := d.Points[i]; math.Abs(p.Value-fit.Fitted[i]) > noise.Wild*r.Noise[p.Variable].Spread(fit.Fitted[i]) {
				r.Outliers = append(r.Outliers, Outlier{segment.Run, p.Variable, p.Time, p.Value, fit.Fitted[i]})
			}
		}
	}
	if fit.Drift > refine.Tight {
		for i := range drift {
			drift[i] = math.Sqrt(drift[i] / length)
		}
		r.Drift = drift
		r.Warnings = append(r.Warnings, driftWarning)
	}
}

// polish refits forms to as much of the data as their cost allows, and without
// drift if they need none. It leaves out a rival that fails, and keeps the order.
func (l *learner) polish(ctx context.Context, forms []form) ([]form, error) {
	const work = 2e9 // of one pass over the data
	var all *refine.Data
	if l.thinned {
		width := float64(len(forms[0].fit.Params) + l.Layout.States())
		all = refine.NewData(l.Layout, thin(l.Problem, max(len(l.data.Points), int(work/(2000+width*width)))), l.Curves, forms[0].fit.Data.Noise)
		forms = forms[:max(1, min(len(forms), 100_000/len(all.Points)))]
	}
	polished, err := parallel.Map(ctx, len(forms), func(i int) (form, error) {
		f := forms[i]
		if all != nil {
			fit, err := f.fit.Transfer(ctx, all)
			if err == nil {
				fit, err = fit.BestDrift(ctx)
			}
			if err != nil && i > 0 {
				return form{}, nil
			} else if err == nil {
				f.fit = fit
			}
		}
		f.fit = f.fit.WithoutDrift(ctx)
		return f, nil
	})
	return slices.DeleteFunc(polished, func(f form) bool { return f.fit == nil }), err
}
