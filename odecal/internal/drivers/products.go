package drivers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/subset"
)

// beamDepth is the most terms in a set of the beam. Once centred, each may take three.
const beamDepth = 5

// escape moves to a set of products that beats the best set, and reports whether it found one.
//
// In a short record of many variables, chance makes some other terms fit better than any one
// true product does, and no single step leads away from them.
func (s *search) escape() bool {
	const mostWork = 2.5e6 // terms times rows
	n := float64(len(s.z))
	if s.coarse || !s.incomplete() || n*(n+3)/2*float64(len(s.rows.Y)) > mostWork {
		return false
	}
	if s.room() < 1+3*beamDepth { // so many terms would fit these few rows, whatever they held
		return false
	}
	other := *s // so that s keeps its terms and its problem, unless it moves
	var set []int
	for _, t := range s.bestProducts() {
		set = append(set, other.place(t))
		for _, a := range t.args[:t.degree] { // which undo the centring
			set = append(set, other.place(product(a)))
		}
	}
	slices.Sort(set)
	set = slices.Compact(set)
	other.pose()
	other.best, other.fit = subset.Set{Terms: set}, other.refit(set)
	if other.fit.Deviance+other.problem.Cost(set) >= s.fit.Deviance+other.problem.Cost(s.best.Terms) {
		return false
	}
	*s = other
	return true
}

// bestProducts makes a beam search among the arguments and all products of two. Here they
// are not centred, so that a law of mass action takes one term and not three.
func (s *search) bestProducts() []term {
	const width = 20
	w := s.null.Whitener
	terms := slices.Clone(s.terms[:1+len(s.z)])
	values := make([]float64, s.grid.Len())
	var columns [][]float64
	for a, z := range s.grid.Z {
		for b, other := range s.grid.Z[:a+1] {
			terms = append(terms, product(a, b))
			columns = append(columns, w.Whiten(w.Integrate(floats.MulTo(values, z, other))))
		}
	}
	p := s.linear(s.target, w).Problem(columns, w.Whiten(s.rows.Y))
	p.Weight, p.MaxTerms, p.Forced = s.null.Independent(), beamDepth, []int{0}
	p.Terms, p.GroupCost = make([]subset.Term, len(terms)), make([]float64, len(terms))
	banned := make([]bool, len(terms))
	for i, t := range terms {
		p.Terms[i] = subset.Term{Cost: math.Log(p.Weight), Groups: []int{i}}
		banned[i] = s.forbids(t)
	}
	best := p.Beam(width, func(i int) bool { return banned[i] })[0]
	return num.Pick(terms, best.Terms)
}
