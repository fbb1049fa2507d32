package discover

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/curves"
	"github.com/odecal/odecal/odecal/internal/expr"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/subset"
	"github.com/odecal/odecal/odecal/internal/terms"
	"github.com/odecal/odecal/odecal/series"
)

// A regression proposes equations for one output, from integrals along a grid of states.
type regression struct {
	*subset.Problem
	terms []terms.Term
	own   []int // the terms of the present equation

	decay int     // the term that is the variable itself, or -1
	rate  float64 // of a relaxation too quick for the measurements to show
}

// rows returns the regression rows of a variable, less what the doses among some parts do to it, and weighted
// as a fit to the data would weight them. fitted is the fitted value at each point, or nil to weigh all alike.
func (s *searcher) rows(grid *integral.Grid, fitted []float64, parts []model.Part, variable int) *integral.Rows {
	d := s.Data
	runs := make([]series.Series, len(d.Schedules))
	weights := make([][]float64, len(runs))
	for _, segment := range d.Segments {
		run, doses := &runs[segment.Run], d.Schedules[segment.Run].Doses
		for i := segment.Lo; i < segment.Hi; i++ {
			p := d.Points[i]
			if p.Output != variable || p.HeldOut || p.Censored != 0 {
				continue
			}
			run.Times = append(run.Times, p.Time)
			run.Values = append(run.Values, p.Value-curves.Moved(d.Layout, parts, doses, variable, 0, p.Time))
			w := 1.0
			if fitted != nil {
				w = d.Noise[variable].Weight((p.Value-fitted[i])/p.SD) / (p.SD * p.SD)
			}
			weights[segment.Run] = append(weights[segment.Run], w)
		}
	}
	return grid.Rows(runs, weights)
}

// regress sets up the regression of one output. present is the best system so far, or nil.
func (s *searcher) regress(grid *integral.Grid, rows *integral.Rows, output int, present *Candidate) *regression {
	r, shared := &regression{decay: -1, rate: s.quick}, map[string]terms.Term{}
	var pool []terms.Term
	if present != nil {
		for _, e := range present.System.Entries {
			if t := present.System.Terms[e.Term]; e.Output == output {
				pool = append(pool, t)
			} else {
				shared[t.Key()] = t
			}
		}
	}
	own := len(pool)
	if present != nil {
		pool = append(pool, terms.Neighbours(present.System.Terms, s.Arguments[output], s.domains)...)
	}
	fixed := len(pool)
	pool = append(pool, s.libraries[output]...)

	values := newEvaluation(grid.Z)
	if len(rows.Y) < 2 {
		return nil
	}
	var columns [][]float64
	var prices []subset.Term
	families := map[string]int{}
	for i, t := range pool {
		if s.Permits != nil && !t.Permitted(s.Permits) {
			continue
		}
		key := t.Key()
		// Another equation may have this shape, with other constants.
		if other := shared[key]; other != nil && !t.SameInner(other) {
			t = t.Copy(output + 1)
			key = t.Key()
		}
		_, paid := shared[key]
		family, seen := families[key]
		if seen && (t.Inner() == 0 || paid || i < fixed) {
			continue
		}
		column := rows.Integrate(values.of(t))
		if !usable(column) {
			continue
		}
		if !seen {
			family, families[key] = len(families), len(families)
		}
		price := subset.Term{Cost: s.price + s.foreignCost(t, output), Groups: []int{family}}
		if !paid {
			price.Cost += s.termCost(t) + familyCost(t, present)
		}
		if s.Data.Layout.Order == 1 && key == (terms.Term{terms.PowerOf(output, 1)}).Key() {
			r.decay = len(columns)
		}
		if i < own {
			r.own = append(r.own, len(columns))
		}
		r.terms, columns, prices = append(r.terms, t), append(columns, column), append(prices, price)
	}

	// The terms and the process noise that they leave are settled in turn.
	set := r.own
	for round := 0; round == 0 || present == nil && round < 3; round++ {
		if round > 0 {
			set = r.Search(set, nil).Terms
		}
		fit := rows.Whiteners().BestFit(rows.Y, num.Pick(columns, set))
		whitened := make([][]float64, len(columns))
		for i, column := range columns {
			whitened[i] = fit.Whiten(column)
		}
		r.Problem = subset.NewBlock(nil).Problem(whitened, fit.Whiten(rows.Y))
		r.Terms, r.GroupCost, r.Weight = prices, make([]float64, len(families)), float64(len(rows.Y))
		r.MaxTerms, r.Floor = min(mostTerms, max(1, len(rows.Y)/4)), 1e-9*r.Total
	}
	return r
}

// propose returns about n equations: the best, the best of each size, the best
// polynomials, and the present equation less each of its terms.
func (r *regression) propose(n int) []equation {
	const width, hopeless = 24, 60
	var sets [][]int
	take := func(ranked []subset.Set, n, perSize int) {
		sizes := map[int]int{}
		for i, s := range ranked {
			sizes[len(s.Terms)]++
			if i < n || sizes[len(s.Terms)] <= perSize && len(s.Terms) <= len(ranked[0].Terms)+1 &&
				s.Score < ranked[0].Score+hopeless {
				sets = append(sets, s.Terms)
			}
		}
	}
	take(r.ranked(width), n/2, (n+4)/9)
	take(r.Beam(2*width, r.notPolynomial), n/4, min(1, n/8))
	strict := *r.Problem
	strict.Weight /= strictness
	sets = append(sets, strict.Beam(width, r.notPolynomial)[0].Terms, strict.Search(r.own, nil).Terms)
	for k := range r.own {
		rest := slices.Delete(slices.Clone(r.own), k, k+1)
		sets = append(sets, rest)
		sets = append(sets, r.Additions(rest, n/6)...)
	}
	if r.own != nil && len(r.own) < r.MaxTerms {
		sets = append(sets, r.Additions(r.own, n/4)...)
	}
	equations := make([]equation, len(sets))
	for i, set := range sets {
		equations[i] = r.equation(set)
	}
	return equations
}

// ranked returns the best sets of terms, the best first. A variable near its balance has a gain and
// a loss that explain little unless both are present, so one search starts from the loss.
func (r *regression) ranked(width int) []subset.Set {
	sets := r.Beam(width, nil)
	if r.decay < 0 || r.MaxTerms < 2 {
		return sets
	}
	for _, start := range r.Additions([]int{r.decay}, 2) {
		if s := r.Search(start, nil); s.Score < sets[0].Score-1e-6 && len(r.Groups(s.Terms)) == len(s.Terms) {
			sets = slices.Insert(sets, 0, s)
		}
	}
	return sets
}

// relaxing proposes equations in which the variable relaxes quickly to a function
// of the state. Its rate is then a small difference of large terms, which errors in
// the states hide from a free regression. So the own term's coefficient is fixed here.
func (r *regression) relaxing() []equation {
	const leaders = 2
	if r.decay < 0 {
		return nil
	}
	p, own := *r.Problem, r.Gram(r.decay)
	p.Total += 2*r.rate*p.Response[r.decay] + r.rate*r.rate*own[r.decay]
	p.Response = floats.AddScaledTo(make([]float64, len(own)), p.Response, r.rate, own)
	p.MaxTerms = min(p.MaxTerms, 4)
	// Any function of the variable alone could stand in for the fixed term.
	output := r.terms[r.decay][0].Args[0]
	sets := p.Beam(24, func(i int) bool {
		return r.notPolynomial(i) || len(r.terms[i]) == 1 && r.terms[i][0].Args[0] == output
	})
	var equations []equation
	for size := range p.MaxTerms {
		for _, s := range slices.DeleteFunc(slices.Clone(sets),
			func(s subset.Set) bool { return len(s.Terms) != size+1 }) {
			if len(equations) < leaders*(size+1) {
				equations = append(equations, equation{
					append(num.Pick(r.terms, s.Terms), r.terms[r.decay]), append(p.Coefficients(s.Terms), -r.rate),
				})
			}
		}
	}
	return equations
}

func (r *regression) equation(set []int) equation {
	return equation{num.Pick(r.terms, set), r.Coefficients(set)}
}

func (r *regression) notPolynomial(i int) bool {
	return slices.ContainsFunc(r.terms[i], func(f terms.Factor) bool { return f.Kind != terms.Power || f.Power < 0 })
}

// An evaluation gives terms at many states, computing each factor once.
type evaluation struct {
	columns [][]float64 // of each argument
	factors map[factorKey][]float64
}

type factorKey struct {
	kind        terms.Kind
	name        string
	power       int
	first, last int
	inner       [2]float64
}

func newEvaluation(columns [][]float64) *evaluation {
	return &evaluation{columns, map[factorKey][]float64{}}
}

func (e *evaluation) of(t terms.Term) []float64 {
	out := slices.Repeat([]float64{1}, len(e.columns[0]))
	for _, f := range t {
		key := factorKey{kind: f.Kind, name: f.Name, power: f.Power, first: f.Args[0], last: f.Args[len(f.Args)-1]}
		copy(key.inner[:], f.Inner)
		if e.factors[key] == nil {
			e.factors[key] = f.Formula().Column(len(out), e.argument)
		}
		floats.Mul(out, e.factors[key])
	}
	return out
}

func (e *evaluation) argument(node *expr.Expr) []float64 {
	if node.Op != expr.Symbol {
		return nil
	}
	return e.columns[node.Index]
}
