// Package discover searches for equations of a few readable terms.
//
// Regression on integrals proposes the terms of one equation at a time. Each
// proposal is then refined on the raw measurements, with the rest of the system,
// and judged there by BIC and a prior that favours plain terms. The best fit so far
// supplies the states, the noise and the process noise for the next round.
package discover

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/prior"
	"github.com/odecal/odecal/odecal/internal/terms"
)

const (
	mostTerms  = 8 // in one equation
	mostRounds = 8
	// plausible is how far behind the best a candidate still counts as plausible.
	plausible = 14.0
	// strictness divides the weight of the evidence, where errors in the states may
	// have made needless terms look useful.
	strictness = 6
)

// A Problem is what [Search] needs.
type Problem struct {
	Data        *estimate.Data
	Grid        *integral.Grid
	Plain       *integral.Grid // from curves that weighed all points alike, if Grid's did not
	Arguments   [][]int        // that each equation may use
	User        []terms.Factor
	Constraints model.Constraints
	Doses       []model.Part // with a first estimate of their gains
	// Caution multiplies the price of a parameter. It is above 1 where errors in the inputs could pass for terms.
	Caution float64

	Permits func(terms.Group) bool // nil permits all

	Budget float64 // of [estimate.Result.Work], past which no new round starts
}

// A Candidate is a fitted system.
type Candidate struct {
	System *terms.System
	Model  model.Model // the system, and then the doses
	Fit    *estimate.Result
	Score  float64 // minus twice the log of its posterior probability, up to a constant
	Cost   float64 // what the prior alone holds against it, apart from its constants
}

type searcher struct {
	Problem
	domains   []terms.Domain
	landmarks [][]float64
	libraries [][]terms.Term
	first     [][]equation // for each of the outputs, as the smoothed states suggest
	outputs   []int        // that need an equation
	price     float64      // of a parameter
	quick     float64      // a rate that the measurements can barely resolve
	process   float64      // the level of process noise
	work      float64
	fits      int
	ranked    []*Candidate    // on the present data and process noise, the best first
	tried     map[string]bool // at the present process noise
}

// Search returns the plausible systems, the best first, all fitted to the same noise and process noise.
// It returns the work too, which reaches the budget if that ended the search.
func Search(ctx context.Context, p Problem) (_ []*Candidate, work float64, _ error) {
	l := p.Data.Layout
	s := &searcher{
		Problem: p, libraries: make([][]terms.Term, l.Variables), process: estimate.Loose, tried: map[string]bool{},
	}
	s.price = p.Caution * math.Log(max(float64(len(p.Data.Points))/float64(l.Variables), 20))
	length := 0.0
	for _, segment := range p.Data.Segments {
		length += segment.To - segment.From
	}
	s.quick = float64(len(p.Data.Points)/l.Variables) / length
	for _, z := range p.Grid.Z {
		s.domains = append(s.domains, terms.NewDomain(z))
	}
	s.landmarks = landmarks(p.Grid, s.domains, 8)
	for j := range l.Variables {
		if !p.Constraints.Derived(j) {
			s.outputs, s.libraries[j] = append(s.outputs, j), terms.Library(p.Arguments[j], s.domains, p.User)
		}
	}
	defer progress.Report(ctx, "searching for equations", mostRounds, mostRounds)
	if err := s.begin(ctx); err != nil {
		return nil, 0, err
	}
	for round, before := 0, ""; round < mostRounds && s.work < p.Budget && before != s.state(); round++ {
		progress.Report(ctx, "searching for equations", round, mostRounds)
		before = s.state()
		if err := s.improve(ctx, round); err != nil {
			return nil, 0, err
		}
		if err := s.prune(ctx); err != nil {
			return nil, 0, err
		}
		if err := s.settle(ctx); err != nil {
			return nil, 0, err
		}
	}
	best := s.ranked[0].Score
	return slices.DeleteFunc(s.ranked, func(c *Candidate) bool { return c.Score > best+plausible }), s.work, nil
}

func (s *searcher) state() string { return fmt.Sprint(key(s.ranked[0].System), s.process) }

// begin fits systems of the equations that regression on the smoothed states ranks highest.
func (s *searcher) begin(ctx context.Context) error {
	const leaders = 2
	levels := make([]float64, len(s.Data.Points))
	for i, p := range s.Data.Points {
		levels[i] = p.Level
	}
	var err error
	s.first, err = parallel.Map(ctx, len(s.outputs), func(k int) (equations []equation, _ error) {
		output := s.outputs[k]
		regressions := []*regression{s.regress(s.Grid, s.rows(s.Grid, levels, s.Doses, output), output, nil)}
		if s.Plain != nil { // weights can mistake a sharp peak for outliers
			regressions = append(regressions, s.regress(s.Plain, s.rows(s.Plain, nil, s.Doses, output), output, nil))
		}
		for _, r := range regressions {
			if r == nil {
				return []equation{{}}, nil
			}
			anything, polynomials := r.ranked(24), r.Beam(48, r.notPolynomial)
			for i := range leaders {
				equations = append(equations, r.equation(anything[min(i, len(anything)-1)].Terms),
					r.equation(polynomials[min(i, len(polynomials)-1)].Terms))
			}
			r.Weight /= strictness
			equations = append(equations, r.equation(r.ranked(24)[0].Terms),
				r.equation(r.Beam(48, r.notPolynomial)[0].Terms))
		}
		return append(equations, regressions[0].relaxing()...), nil
	})
	if err != nil {
		return err
	}
	batch := []*terms.System{{}} // f = 0 can always be solved
	for i := range 2 * (2*leaders + 2) {
		system := &terms.System{}
		for k, equations := range s.first {
			system = replace(system, s.outputs[k], equations[min(i, len(equations)-1)])
		}
		batch = append(batch, system)
	}
	if err := s.try(ctx, batch); err != nil {
		return err
	}
	if len(s.ranked) == 0 {
		return estimate.ErrFailed
	}
	// Where the measurements barely resolve a curve, smoothing takes noise for signal,
	// and under too little noise the most elaborate system wins. So correct that first.
	const tries, farOff = 2, 3
	for k := 0; k < tries && (s.ranked[0].Fit.Misfit() > farOff || s.process > estimate.Loose); k++ {
		if err := s.settle(ctx); err != nil {
			return err
		}
	}
	return nil
}

// improve tries other equations for each output in turn.
func (s *searcher) improve(ctx context.Context, round int) error {
	for k, output := range s.outputs {
		best, grid := s.ranked[0], s.Grid
		if round > 0 || best.Fit.Misfit() < 1.5 {
			grid = grid.Along(func(run int, times []float64) [][]float64 { return best.Fit.Path(ctx, run, times) })
		}
		r := s.regress(grid, s.rows(grid, best.Fit.Fitted, best.Model.Parts, output), output, best)
		if r == nil || s.work > s.Budget && round > 0 {
			continue
		}
		var batch []*terms.System
		n := s.proposals(round)
		equations := r.propose(n)
		if n >= 12 {
			equations = slices.Concat(equations, r.relaxing(), s.first[k])
		}
		for _, eq := range equations {
			system := replace(best.System, output, eq)
			batch = append(batch, system)
			if alike := s.likewise(best.System, system, output); alike != nil {
				batch = append(batch, alike)
			}
		}
		if err := s.try(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

// proposals returns how many the budget allows for each equation, if three
// rounds are to come. There are about twice as many fits.
func (s *searcher) proposals(round int) int {
	const least, most = 4, 24
	each := s.work / float64(s.fits)
	return int(min(max((s.Budget-s.work)/(2*each*float64(len(s.outputs)*max(1, 3-round))), least), most))
}

// prune tries the leading systems without each term that they could spare, until no new one is left to try.
func (s *searcher) prune(ctx context.Context) error {
	const leaders, passes = 6, 5
	for range passes {
		var batch []*terms.System
		for _, c := range s.ranked[:min(leaders, len(s.ranked))] {
			for k, e := range c.System.Entries {
				without, rise := c.Fit.Moved(k, 0)
				if c.Score+rise-s.price-s.termCost(c.System.Terms[e.Term]) > s.ranked[0].Score+plausible/2 {
					continue
				}
				moved, pruned := c.System.WithParams(without.Params), &terms.System{}
				for _, e := range slices.Delete(moved.Entries, k, k+1) {
					pruned.Add(e.Output, moved.Terms[e.Term], e.Coefficient)
				}
				// An earlier try may have failed from a poor start, and this start is good.
				if pair := key(c.System) + " to " + key(pruned); !s.tried[pair] && !s.isRanked(pruned) {
					s.tried[pair], s.tried[key(pruned)] = true, false
				}
				batch = append(batch, pruned)
			}
		}
		best := s.ranked[0]
		if err := s.try(ctx, batch); err != nil || s.ranked[0] == best {
			return err
		}
	}
	return nil
}

func (s *searcher) isRanked(system *terms.System) bool {
	k := key(system)
	return slices.ContainsFunc(s.ranked, func(c *Candidate) bool { return key(c.System) == k })
}

// likewise repeats in the other equations a change that dropped one term from output, and
// added at most one. It returns nil if there was no such change, or nothing to repeat.
func (s *searcher) likewise(before, after *terms.System, output int) *terms.System {
	old, changed := equationOf(before, output), equationOf(after, output)
	gone, fresh := old.missingFrom(changed), changed.missingFrom(old)
	if len(gone) != 1 || len(fresh) > 1 {
		return nil
	}
	out := after
	for _, j := range s.outputs {
		eq := equationOf(after, j)
		k := eq.index(old.terms[gone[0]])
		switch {
		case k < 0:
			continue
		case len(fresh) == 0 || eq.index(changed.terms[fresh[0]]) >= 0:
			eq.terms, eq.coefficients = slices.Delete(eq.terms, k, k+1), slices.Delete(eq.coefficients, k, k+1)
		case !changed.terms[fresh[0]].Within(s.Arguments[j]):
			continue
		default:
			eq.terms[k] = changed.terms[fresh[0]]
			eq.coefficients[k] *= changed.coefficients[fresh[0]] / old.coefficients[gone[0]]
		}
		out = replace(out, j, eq)
	}
	if out == after {
		return nil
	}
	return out
}

// try fits the systems that are new, from the best fit's states, and ranks them.
func (s *searcher) try(ctx context.Context, batch []*terms.System) error {
	batch = slices.DeleteFunc(batch, func(system *terms.System) bool {
		k := key(system)
		seen := s.tried[k]
		s.tried[k] = true
		return seen
	})
	var starts []float64
	bar := math.Inf(1)
	if len(s.ranked) > 0 {
		starts, bar = s.ranked[0].Fit.Starts, s.ranked[0].Score+plausible
	}
	return s.rank(ctx, len(batch), func(i int) (*Candidate, error) { return s.fit(ctx, batch[i], starts, bar) })
}

// rank adds n candidates to the ranking. Those that cannot be solved are passed over.
func (s *searcher) rank(ctx context.Context, n int, fit func(i int) (*Candidate, error)) error {
	const kept = 24
	fitted, err := parallel.Map(ctx, n, func(i int) (*Candidate, error) {
		c, _ := fit(i)
		return c, nil
	})
	for _, c := range fitted {
		if c != nil {
			s.ranked, s.work = append(s.ranked, c), s.work+c.Fit.Work
			s.fits++
		}
	}
	slices.SortStableFunc(s.ranked, func(a, b *Candidate) int { return cmp.Compare(a.Score, b.Score) })
	s.ranked = s.ranked[:min(kept, len(s.ranked))]
	return err
}

// fit refines a system, and gives up once it cannot score below bar.
func (s *searcher) fit(ctx context.Context, system *terms.System, starts []float64, bar float64) (*Candidate, error) {
	cost, l := s.cost(system, s.price), s.Data.Layout
	opts := estimate.Options{Process: s.process, Iterations: 25, Hopeless: new(bar - cost)}
	opts.Lower, opts.Upper = system.Bounds(s.domains)
	for range s.Doses {
		opts.Lower, opts.Upper = append(opts.Lower, math.Inf(-1)), append(opts.Upper, math.Inf(1))
	}
	m := model.Model{
		Parts: append([]model.Part{model.Part{Equations: system}.Whole(l)}, s.Doses...), Constraints: s.Constraints,
	}
	fit, err := s.Data.Fit(ctx, m.Compile(l), estimate.Unknowns{Params: m.Params(), Starts: starts}, opts)
	if err != nil {
		return nil, err
	}
	m = m.WithParams(fit.Params)
	implausible := s.implausibility(m, fit)
	return &Candidate{
		m.Parts[0].Equations,
		m,
		fit,
		fit.Deviance + cost + implausible,
		s.cost(system, 0) + prior.Term*float64(len(system.Entries)) + implausible,
	}, nil
}

// settle takes the process noise and the noise from the best fit, and ranks the leaders again under them.
func (s *searcher) settle(ctx context.Context) error {
	best := s.ranked[0]
	fit, err := best.Fit.BestProcess(ctx)
	if err != nil {
		return err
	}
	s.work += fit.Work
	if fit.Options.Process != s.process {
		clear(s.tried)
	}
	data, process, leaders := s.Data, s.process, s.ranked
	refitted := best.Model.WithParams(fit.Params)
	leaders[0] = &Candidate{refitted.Parts[0].Equations, refitted, fit, best.Score, best.Cost}
	s.Doses = refitted.Parts[1:]
	s.Data, s.process, s.ranked = s.Data.WithNoise(fit.Noise(), fit.Fitted), fit.Options.Process, nil
	again := func(int) (*Candidate, error) { return s.fit(ctx, leaders[0].System, fit.Starts, math.Inf(1)) }
	if err := s.rank(ctx, 1, again); err != nil {
		return err
	}
	if len(s.ranked) == 0 { // the new weights made the fit fail
		s.Data, s.process, s.ranked, leaders[0] = data, process, leaders, best
		return nil
	}
	bar := s.ranked[0].Score + plausible
	for _, c := range leaders {
		s.tried[key(c.System)] = true
	}
	return s.rank(ctx, len(leaders)-1, func(i int) (*Candidate, error) {
		return s.fit(ctx, leaders[i+1].System, leaders[i+1].Fit.Starts, bar)
	})
}
