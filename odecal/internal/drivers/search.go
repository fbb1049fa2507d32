package drivers

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/sparse"
	"github.com/odecal/odecal/odecal/internal/subset"
)

// A search is the state of one target's selection. Its terms are the constant,
// each argument, and then the nonlinear terms proposed so far.
type search struct {
	*view
	target              int
	prior               []float64
	required, forbidden []int

	rows      *integral.Rows
	whiteners integral.Whiteners
	terms     []term
	null, fit integral.Fit // of the constant, and of the best set
	columns   [][]float64  // whitened
	response  []float64
	problem   *subset.Problem
	best      subset.Set
	intricate bool // it gave up
}

const (
	leastRows = 4
	mostTerms = 40
	// hastyTerms is how many a hasty search may add in one round.
	hastyTerms = 8
	// degreeCost is what each further factor adds to the cost of a term.
	degreeCost = 2
	// precision is the share of the response's square below which a gain may be an artefact of smoothing.
	precision = 1e-5
)

// search finds the best terms for a target.
func (v *view) search(target int, prior []float64, opts Options) *search {
	s := &search{
		view: v, target: target, prior: prior, required: opts.Required[target], forbidden: opts.Forbidden[target],
	}
	s.rows, s.terms = v.grid.Rows(v.obs.Variable(target), nil), []term{{}}
	if len(s.rows.Y) < leastRows || floats.Norm(s.rows.Y, 2) == 0 {
		return s
	}
	for a := range v.z {
		s.terms = append(s.terms, product(a))
	}
	s.whiteners = s.rows.Whiteners()
	s.null = s.refit([]int{0})
	s.begin()
	hasty := opts.Hasty && !s.lagged && len(s.rows.Y) >= sparse.LeastPoints
	s.improve(hasty)
	if s.escape() {
		s.improve(hasty)
	}
	return s
}

// improve alternates between choosing terms, estimating the process noise that they
// leave, and proposing terms for what is still unexplained.
func (s *search) improve(hasty bool) {
	const rounds = 6
	for round := range rounds {
		s.pose()
		// A term that is missing leaves a smooth residual, which is worth few rows and so
		// keeps that very term out. A bold first choice is judged on its own residual next.
		bold := round == 0 && !s.lagged && s.problem.Weight < float64(len(s.rows.Y))/4
		if bold {
			s.problem.Weight = float64(len(s.rows.Y)) / 4
			s.problem.MaxTerms = min(s.problem.MaxTerms, len(s.best.Terms)+4)
		}
		if hasty {
			s.problem.MaxTerms = min(s.problem.MaxTerms, len(s.best.Terms)+hastyTerms)
		}
		previous, level := s.best.Terms, s.fit.Level
		s.best = s.problem.Search(previous, s.banned)
		s.fit = s.refit(s.best.Terms)
		s.intricate = hasty && (s.imitates() || s.overfits())
		if s.intricate {
			break
		}
		if !bold && level == s.fit.Level && slices.Equal(previous, s.best.Terms) || round == rounds-1 {
			break
		}
		s.propose()
	}
}

// imitates reports whether the best terms need many cubes and sigmoid units, as when they imitate some other function.
func (s *search) imitates() bool {
	const (
		many   = 3
		slight = 0.01 // of the rate's variance: such terms may only follow the errors of the curves
	)
	plain := slices.DeleteFunc(slices.Clone(s.best.Terms), func(i int) bool {
		return s.terms[i].unit > 0 || s.terms[i].degree == 3
	})
	return len(s.best.Terms)-len(plain) >= many && s.refit(plain).Process() > slight*s.null.Process()
}

// overfits reports whether many nonlinear terms still leave much unexplained.
// Each further one then fits a part of the rest by chance, and brings in a false source.
func (s *search) overfits() bool {
	const (
		many = 6
		much = 0.1 // of the rate's variance
	)
	nonlinear := num.Where(s.best.Terms, func(i int) bool { return s.terms[i].unit > 0 || s.terms[i].degree > 1 })
	return len(nonlinear) >= many && s.fit.Process() > much*s.null.Process()
}

// begin chooses linear terms. Process noise can stand in for a weak term and so hide it,
// so it tries without process noise too, and keeps the start that ends better.
func (s *search) begin() {
	var best subset.Set
	bestFit, lowest := s.null, math.Inf(1)
	for _, level := range slices.Compact([]int{s.null.Level, integral.Levels - 1}) {
		s.fit = integral.Fit{Whitener: s.whiteners[min(level, len(s.whiteners)-1)], Residual: s.null.Residual}
		s.best = subset.Set{}
		s.pose()
		s.problem.MaxTerms = min(s.problem.MaxTerms, 8)
		set := s.problem.Search(nil, s.banned)
		fit := s.refit(set.Terms)
		if score := fit.Deviance + s.problem.Cost(set.Terms); score < lowest {
			best, bestFit, lowest = set, fit, score
		}
		if s.lagged {
			break
		}
	}
	s.best, s.fit = best, bestFit
	s.propose()
}

func (s *search) refit(set []int) integral.Fit {
	return s.whiteners.BestFit(s.rows.Y, s.regressors(set))
}

func (s *search) regressors(set []int) [][]float64 {
	regressors := make([][]float64, len(set))
	for k, i := range set {
		regressors[k] = s.rows.Integrate(s.values(s.terms[i]))
	}
	return regressors
}

// unexplained returns the share of the target's process noise that the best terms leave.
// It is zero if what they leave takes more than a few rows to show above the noise.
func (s *search) unexplained() float64 {
	const noticeable = 4
	if s.problem == nil || s.intricate || s.fit.Level > noticeable {
		return 0
	}
	return s.fit.Process() / s.null.Process()
}

// pose sets up the choice among the terms, at the present level of process noise.
func (s *search) pose() {
	w := s.fit.Whitener
	linear := s.linear(s.target, w)
	s.columns = slices.Clone(linear.Columns)
	for _, t := range s.terms[len(s.columns):] {
		s.columns = append(s.columns, w.Whiten(w.Integrate(s.values(t))))
	}
	s.response = w.Whiten(s.rows.Y)
	p := linear.Problem(s.columns[len(linear.Columns):], s.response)
	rows := s.fit.Independent()
	p.Weight = max(rows-float64(len(s.best.Terms)), rows/2)
	p.Floor = precision * (p.Total - p.Response[0]*p.Response[0]/p.Norms[0])
	p.MaxTerms, p.Forced = s.room(), []int{0}
	for _, t := range s.terms {
		cost := math.Log(max(rows, 20)) + degreeCost*t.complexity()
		p.Terms = append(p.Terms, subset.Term{Cost: cost, Groups: s.sources(t)})
	}
	for _, chance := range s.prior {
		p.GroupCost = append(p.GroupCost, 2*math.Log((1-chance)/chance))
	}
	for a := range s.z {
		// An increment shares the noise of the value before it, which would pass to any correlated source.
		source, derivative := s.layout.Source(a)
		if derivative == 0 && slices.Contains(s.required, source) ||
			s.lagged && source == s.target && !slices.Contains(s.forbidden, source) {
			p.Forced = append(p.Forced, 1+a)
		}
	}
	s.problem = p
}

// room returns the most terms that the rows can bear.
func (s *search) room() int { return min(mostTerms, 1+len(s.rows.Y)/3) }

func (s *search) banned(i int) bool { return s.forbids(s.terms[i]) }

func (s *search) forbids(t term) bool {
	for _, a := range t.args[:t.degree] {
		if source, _ := s.layout.Source(a); slices.Contains(s.forbidden, source) {
			return true
		}
	}
	return false
}

// place returns that of a term, which it adds if it is new.
func (s *search) place(t term) int {
	if i := slices.Index(s.terms, t); i >= 0 {
		return i
	}
	s.terms = append(s.terms, t)
	return len(s.terms) - 1
}

// propose adds the low powers, products and units of the arguments in use, and the
// terms in other arguments that correlate most with the residual.
func (s *search) propose() {
	const (
		mostArgs, mostCubed = 10, 4
		screened            = 24
	)
	var args []int
	for _, i := range append([]int{1 + s.target}, s.best.Terms...) {
		for _, a := range s.terms[i].args[:s.terms[i].degree] {
			if !slices.Contains(args, a) && len(args) < mostArgs {
				args = append(args, a)
			}
		}
	}
	for i, a := range args {
		s.place(product(a, a, a))
		for u := 1; u <= units && s.incomplete() && !s.lagged; u++ {
			s.place(term{degree: 1, args: [3]int{a}, unit: u})
			for _, b := range args {
				if b != a && len(args) <= mostCubed {
					s.place(term{degree: 2, args: [3]int{a, b}, unit: u})
				}
			}
		}
		for j, b := range args[:i+1] {
			s.place(product(a, b))
			for _, c := range args[:j+1] {
				if len(args) <= mostCubed {
					s.place(product(a, b, c))
				}
			}
		}
	}
	for _, t := range s.screen(args, screened) {
		s.place(t)
	}
}

// incomplete reports whether the terms so far leave more than noise.
func (s *search) incomplete() bool { return s.fit.Level < integral.Levels-3 }

// screen returns the n terms that correlate most with the residual, among squares,
// products with args, and, while process noise is left to explain, other products and sines.
func (s *search) screen(args []int, n int) []term {
	const mostWork = 2e8
	type scored struct {
		term
		score float64
	}
	var top []scored
	offer := func(t term, score float64) {
		score = math.Abs(score)
		if score > 0 && (len(top) < n || score > top[n-1].score) && !slices.Contains(s.terms, t) && !s.forbids(t) {
			at, _ := slices.BinarySearchFunc(top, score, func(e scored, v float64) int {
				return cmp.Compare(v, e.score)
			})
			top = slices.Insert(top, at, scored{t, score})
			top = top[:min(n, len(top))]
		}
	}
	weights, weighted := s.fit.Adjoint(s.fit.Residual), make([]float64, s.grid.Len())
	all := s.incomplete() && float64(len(s.z))*float64(len(s.z))*float64(len(weights))/2 <= mostWork
	for a, z := range s.z {
		floats.MulTo(weighted, weights, z)
		offer(product(a, a), floats.Dot(weighted, z)/math.Sqrt2)
		inUse := slices.Contains(args, a)
		for b := 0; b < len(s.z) && (all || inUse); b++ {
			if !slices.Contains(args, b) && (inUse || b < a) {
				offer(product(a, b), floats.Dot(weighted, s.z[b]))
			}
		}
	}
	if s.incomplete() && !s.lagged {
		own := s.phases()[s.target]
		bySine, byCosine := floats.MulTo(weighted, weights, own.sin), floats.MulTo(weights, weights, own.cos)
		for j, other := range s.phases() {
			if j != s.target {
				offer(term{degree: 2, args: [3]int{j, s.target}, sine: true},
					math.Sqrt2*(floats.Dot(other.sin, byCosine)-floats.Dot(other.cos, bySine)))
			}
		}
	}
	terms := make([]term, len(top))
	for i, t := range top {
		terms[i] = t.term
	}
	return terms
}
