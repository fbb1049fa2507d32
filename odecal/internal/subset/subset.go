// Package subset searches for the few regressors that best explain a response.
//
// It adds, drops and swaps regressors with a full refit at each step, which
// succeeds among collinear regressors where an L1 path does not.
package subset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Term is a regressor's price, and the groups that it draws on.
type Term struct {
	Cost   float64
	Groups []int
}

// A Problem is to find the set of terms with the least score:
// Weight·log(residual sum of squares + Floor), plus the cost of each term, and of each group once.
type Problem struct {
	Terms     []Term
	GroupCost []float64
	Forced    []int // terms in every set
	MaxTerms  int
	Weight    float64
	Floor     float64

	Gram     func(i int) []float64 // inner products of regressor i with all
	Norms    []float64             // of each regressor with itself
	Response []float64             // of each regressor with the response
	Total    float64               // of the response with itself

	// Visit, if not nil, is shown the scores of a set with each other term added.
	Visit func(scores []float64)
}

// A Set is some terms, and their score.
type Set struct {
	Terms []int
	Score float64
}

// collinear is the share of a regressor's square below which the others have explained it.
const collinear = 1e-10

// A projection holds all inner products after the terms of a set are regressed out.
type projection struct {
	set             []int
	basis           [][]float64 // products of each orthonormalised term with every regressor
	loadings        []float64   // and with the response
	norms, response []float64
	residual        float64
}

func (p *Problem) project(set []int) *projection {
	q := &projection{norms: slices.Clone(p.Norms), response: slices.Clone(p.Response), residual: p.Total}
	for _, i := range set {
		p.extend(q, i)
	}
	return q
}

func (p *Problem) extend(q *projection, i int) {
	q.set = append(q.set, i)
	b, loading := make([]float64, len(p.Norms)), 0.0
	if q.norms[i] > collinear*p.Norms[i] {
		copy(b, p.Gram(i))
		for _, earlier := range q.basis {
			floats.AddScaled(b, -earlier[i], earlier)
		}
		scale := 1 / math.Sqrt(q.norms[i])
		loading = q.response[i] * scale
		for j := range b {
			b[j] *= scale
			q.norms[j] -= b[j] * b[j]
			q.response[j] -= b[j] * loading
		}
	}
	q.basis, q.loadings, q.residual = append(q.basis, b), append(q.loadings, loading), q.residual-loading*loading
}

// without returns a projection for some of q's terms, which can be scored but not extended. It puts back
// the directions that only the other terms span, which takes far less work than projecting afresh.
func (p *Problem) without(q *projection, rest []int) *projection {
	out := &projection{set: rest, norms: slices.Clone(q.norms), response: slices.Clone(q.response), residual: q.residual}
	var directions [][]float64 // in q's basis
	b := make([]float64, len(p.Norms))
	for k, i := range q.set {
		if q.basis[k][i] == 0 { // it repeats earlier terms, and may now be needed in their place
			return p.project(rest)
		}
	}
	for k, i := range q.set {
		if slices.Contains(rest, i) {
			continue
		}
		u := q.dual(k)
		for _, earlier := range directions {
			floats.AddScaled(u, -floats.Dot(u, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(u, 2), u)
		directions = append(directions, u)

		clear(b)
		for m, share := range u {
			if share != 0 {
				floats.AddScaled(b, share, q.basis[m])
			}
		}
		loading := floats.Dot(u, q.loadings)
		for j, v := range b {
			out.norms[j] += v * v
			out.response[j] += v * loading
		}
		out.residual += loading * loading
	}
	return out
}

// dual returns, in q's basis, the direction that is orthogonal to all its terms but the k-th.
func (q *projection) dual(k int) []float64 {
	u := make([]float64, len(q.set))
	u[k] = 1
	for j := k + 1; j < len(u); j++ {
		for m := k; m < j; m++ {
			u[j] -= u[m] * q.basis[m][q.set[j]]
		}
		u[j] /= q.basis[j][q.set[j]]
	}
	return u
}

// Coefficients returns the least-squares coefficients of a set's terms. One that repeats the earlier gets zero.
func (p *Problem) Coefficients(set []int) []float64 {
	q := p.project(set)
	c := q.loadings
	for k := len(set) - 1; k >= 0; k-- {
		for j := k + 1; j < len(set); j++ {
			c[k] -= q.basis[k][set[j]] * c[j]
		}
		if pivot := q.basis[k][set[k]]; pivot > 0 {
			c[k] /= pivot
		}
	}
	return c
}

// Partial returns each regressor's inner product with the residual of a set.
func (p *Problem) Partial(set []int) []float64 { return p.project(set).response }

func (p *Problem) misfit(residual float64) float64 {
	return p.Weight * math.Log(max(residual, 0)+p.Floor+1e-14*p.Total+1e-300)
}

// Cost returns the cost of a set's terms and groups.
func (p *Problem) Cost(set []int) float64 {
	cost, _ := p.cost(set)
	return cost
}

func (p *Problem) cost(set []int) (cost float64, paid []bool) {
	paid = make([]bool, len(p.GroupCost))
	for _, i := range set {
		cost += p.Terms[i].Cost
		for _, g := range p.Terms[i].Groups {
			if !paid[g] {
				cost, paid[g] = cost+p.GroupCost[g], true
			}
		}
	}
	return cost, paid
}

// scores returns the score of q's set, and of that set with each term added.
// Those that are banned or add nothing score +Inf.
func (p *Problem) scores(q *projection, banned func(int) bool) (score float64, added []float64) {
	cost, paid := p.cost(q.set)
	added = make([]float64, len(p.Terms))
	for j, term := range p.Terms {
		if !(q.norms[j] > collinear*p.Norms[j]) || banned != nil && banned(j) {
			added[j] = math.Inf(1)
			continue
		}
		added[j] = p.misfit(q.residual-q.response[j]*q.response[j]/q.norms[j]) + cost + term.Cost
		for _, g := range term.Groups {
			if !paid[g] {
				added[j] += p.GroupCost[g]
			}
		}
	}
	if p.Visit != nil {
		p.Visit(added)
	}
	return p.misfit(q.residual) + cost, added
}

// Score returns the score of a set.
func (p *Problem) Score(set []int) float64 {
	score, _ := p.scores(p.project(set), nil)
	return score
}

// Search improves on start until no step helps, and uses no banned term. banned may be nil.
func (p *Problem) Search(start []int, banned func(term int) bool) Set {
	const mostRounds = 200
	set := slices.Clone(p.Forced)
	for _, i := range start {
		if !slices.Contains(set, i) && (banned == nil || !banned(i)) {
			set = append(set, i)
		}
	}
	best := Set{set, p.Score(set)}
	for range mostRounds {
		next := p.grow(best.Terms, banned)
		if !(next.Score < best.Score-1e-6) {
			next = p.exchange(best.Terms, banned)
		}
		if !(next.Score < best.Score-1e-6) {
			break
		}
		best = next
	}
	return best
}

// grow adds the best term again and again. It goes a few steps past the best
// set, and returns that, because some terms help only together.
func (p *Problem) grow(set []int, banned func(int) bool) Set {
	const overshoot = 3
	q, best := p.project(set), Set{Score: math.Inf(1)}
	for worse := 0; worse < overshoot && len(q.set) < min(p.MaxTerms, len(p.Terms)); worse++ {
		_, added := p.scores(q, banned)
		j := floats.MinIdx(added)
		if math.IsInf(added[j], 1) {
			break
		}
		if p.extend(q, j); added[j] < best.Score {
			best, worse = Set{slices.Clone(q.set), added[j]}, 0
		}
	}
	return best
}

// exchange returns the best set that lacks one term, or all the terms of one group, and has at most one new term.
func (p *Problem) exchange(set []int, banned func(int) bool) Set {
	best, whole := Set{Score: math.Inf(1)}, p.project(set)
	try := func(drop func(int) bool, least int) {
		rest := slices.DeleteFunc(slices.Clone(set), func(i int) bool {
			return drop(i) && !slices.Contains(p.Forced, i)
		})
		if len(set)-len(rest) < least {
			return
		}
		score, added := p.scores(p.without(whole, rest), banned)
		if score < best.Score {
			best = Set{rest, score}
		}
		if j := floats.MinIdx(added); added[j] < best.Score {
			best = Set{append(rest, j), added[j]}
		}
	}
	for _, i := range set {
		try(func(j int) bool { return j == i }, 1)
	}
	for _, g := range p.Groups(set) {
		try(func(j int) bool { return slices.Contains(p.Terms[j].Groups, g) }, 2)
	}
	return best
}

// Groups returns the groups that a set draws on, ascending.
func (p *Problem) Groups(set []int) []int {
	var groups []int
	for _, i := range set {
		groups = append(groups, p.Terms[i].Groups...)
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}
