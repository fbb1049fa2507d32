package discover

import (
	"math"
	"slices"

	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/prior"
	"github.com/odecal/odecal/odecal/internal/terms"
)

// entryFee is what a group of families costs a system, once.
var entryFee = [terms.Groups]float64{
	terms.Angular:     prior.Angular,
	terms.Rational:    prior.Rational,
	terms.Switching:   prior.Switching,
	terms.Exponential: prior.Exponential,
	terms.Fractional:  prior.Fractional,
	terms.Waves:       prior.Waves,
}

// familyCost returns the fees that a term adds to a system, which may be nil.
func familyCost(t terms.Term, present *Candidate) float64 {
	if present == nil {
		return fees([]terms.Term{t})
	}
	return fees(append(slices.Clip(present.System.Terms), t)) - fees(present.System.Terms)
}

func fees(all []terms.Term) (cost float64) {
	var paid [terms.Groups]bool
	for _, t := range all {
		for _, f := range t {
			if k := f.Group(); !paid[k] {
				cost, paid[k] = cost+entryFee[k], true
			}
		}
	}
	return cost
}

func (s *searcher) termCost(t terms.Term) float64 { return termCost(t, s.price, s.Data.Layout.Len()) }

// termCost is what a term costs once, however many equations use it: its inner constants, at the
// price of a parameter, and each choice of a factor beyond the first among so many arguments.
func termCost(t terms.Term, price float64, arguments int) float64 {
	const inner = 0.9
	choice := math.Log(float64(min(arguments, 8)))
	cost, degree := inner*price*float64(t.Inner()), 0
	for _, f := range t {
		switch {
		case f.Kind == terms.User:
		case f.Kind == terms.Saturate:
			cost += choice + prior.Unusual*float64(f.Power)
		case f.Kind == terms.Power && f.Power > 0:
			degree += f.Power
		case f.Kind == terms.Power:
			cost, degree = cost+prior.Reciprocal, degree+1
		case f.Group() == terms.Angular:
			cost, degree = cost+prior.SecondArgument*float64(len(f.Args)-1), degree+1
		default:
			cost, degree = cost+prior.Unusual+prior.SecondArgument*float64(len(f.Args)-1), degree+1
		}
	}
	return cost + float64(max(0, degree-1))*(prior.HigherDegree+choice)
}

// foreignCost is what a term costs an equation beyond its coefficient. Most
// nonlinear terms involve the equation's own variable.
func (s *searcher) foreignCost(t terms.Term, output int) float64 {
	own := slices.ContainsFunc(t, func(f terms.Factor) bool {
		return slices.ContainsFunc(f.Args, func(a int) bool {
			source, _ := s.Data.Layout.Source(a)
			return source == output
		})
	})
	if own || len(t) == 0 || len(t) == 1 && t[0].Kind == terms.Power && t[0].Power == 1 {
		return 0
	}
	return prior.Foreign
}

// cost is what a system's form costs, at a price for each parameter.
func (s *searcher) cost(system *terms.System, price float64) float64 {
	cost := fees(system.Terms)
	for _, e := range system.Entries {
		cost += price + s.foreignCost(system.Terms[e.Term], e.Output)
	}
	for _, t := range system.Terms {
		cost += termCost(t, price, s.Data.Layout.Len())
	}
	return cost
}

// implausibility is what a system's fitted values cost. Real systems seldom keep
// draining a quantity that has run out, run away to infinity from just beyond
// the data, or act far faster than anyone chose to measure them.
func (s *searcher) implausibility(m model.Model, fit *estimate.Result) float64 {
	l, eval := s.Data.Layout, fit.System.Rate(fit.Params)
	if m.Floors != nil || m.Conserved != nil { // these would hide what the terms do
		eval = model.Model{Parts: m.Parts[:1]}.Evaluator(l)
	}
	rates, slopes := make([]float64, l.Variables), make([]float64, l.Variables*l.Len())
	cost := 0.0
	for _, j := range s.outputs {
		d, speed, drains, runaways := s.domains[j], 0.0, 0.0, 0.0
		for _, z := range s.landmarks {
			eval(rates, slopes, nil, z)
			speed += math.Log1p(math.Pow(slopes[j*l.Len()+l.States()-l.Variables+j]/s.quick, 2))
			moved := slices.Clone(z)
			at := func(x float64) float64 {
				moved[j] = x
				eval(rates, nil, nil, moved)
				return rates[j]
			}
			if l.Order == 1 && d.Positive() && at(1e-9*d.Size) < -1e-6*d.Size*s.quick {
				drains++
			}
			for _, side := range []float64{1, -1} {
				x, reachable := 2*side*d.Size, side > 0 || !d.Positive()
				if reachable && side*at(x) > 0 && side*at(2*x) > 2.5*side*at(x) {
					runaways++
				}
			}
		}
		n := float64(len(s.landmarks))
		cost += prior.TooFast*speed/n + prior.Draining*math.Sqrt(drains/n) + prior.Runaway*min(1, runaways/n)
	}
	if math.IsNaN(cost) {
		return math.Inf(1)
	}
	return cost
}

// landmarks returns n states of a grid, spread evenly by the distance travelled.
func landmarks(grid *integral.Grid, domains []terms.Domain, n int) [][]float64 {
	travelled := make([]float64, grid.Len())
	for i := 1; i < len(travelled); i++ {
		travelled[i] = travelled[i-1]
		for a, z := range grid.Z {
			if domains[a].Varies() {
				travelled[i] += math.Abs(z[i]-z[i-1]) / domains[a].SD
			}
		}
	}
	states := make([][]float64, n)
	for k := range states {
		i, _ := slices.BinarySearch(travelled, travelled[len(travelled)-1]*(float64(k)+0.5)/float64(n))
		for _, z := range grid.Z {
			states[k] = append(states[k], z[i])
		}
	}
	return states
}
