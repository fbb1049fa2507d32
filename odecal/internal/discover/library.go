package discover

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/odecal/internal/terms"
)

// A domain describes the values that an argument takes.
type domain struct {
	lo, hi, mean, sd float64
	size             float64 // the largest magnitude
}

func newDomain(z []float64) domain {
	d := domain{lo: floats.Min(z), hi: floats.Max(z)}
	d.mean, d.sd = stat.PopMeanStdDev(z, nil)
	d.size = max(-d.lo, d.hi)
	return d
}

func (d domain) varies() bool { return d.hi-d.lo > 1e-9*d.size }

// positive allows for noise about a variable that falls to zero.
func (d domain) positive() bool { return d.lo > -0.02*d.hi }

func (d domain) awayFromZero() bool { return d.lo > 0.01*d.hi || d.hi < 0.01*d.lo }

// origin is where exponents and angles count from: zero, unless that is far from the data.
func (d domain) origin() float64 {
	if math.Abs(d.mean) > 5*(d.hi-d.lo) {
		return d.mean
	}
	return 0
}

func factor(kind terms.Kind, arg int, inner ...float64) terms.Factor {
	return terms.Factor{Kind: kind, Args: []int{arg}, Inner: inner}
}

func power(arg, n int) terms.Factor {
	return terms.Factor{Kind: terms.Power, Args: []int{arg}, Power: n}
}

// times returns the product of a term and a factor, or nil if powers of one argument would cancel.
func times(t terms.Term, f terms.Factor) terms.Term {
	t = slices.Clone(t)
	for i, other := range t {
		if f.Kind == terms.Power && other.Kind == terms.Power && f.Args[0] == other.Args[0] {
			if t[i].Power += f.Power; f.Power < 0 || other.Power < 0 {
				return nil
			}
			return t
		}
	}
	t = append(t, f)
	slices.SortStableFunc(t, func(a, b terms.Factor) int { return rank(a) - rank(b) })
	return t
}

// rank puts plain powers first, in the order of the arguments, and divisors last.
func rank(f terms.Factor) int {
	switch {
	case f.Kind == terms.Saturate || f.Power < 0:
		return 1 << 21
	case f.Kind == terms.Power:
		return f.Args[0]
	}
	return 1 << 20
}

// monomials returns the products of up to degree of the arguments.
func monomials(args []int, degree int) []terms.Term {
	all := []terms.Term{{}}
	for i := 0; i < len(args) && degree > 0; i++ {
		for _, t := range monomials(args[i:], degree-1) {
			all = append(all, times(t, power(args[i], 1)))
		}
	}
	return all
}

// shapes returns the functions of one argument that are not powers, with their
// inner constants on a grid that follows the argument's values.
func shapes(a int, d domain) []terms.Factor {
	var all []terms.Factor
	width := d.hi - d.lo
	for _, rate := range []float64{0.7, 1.5, 3, 6, 12} {
		for _, sign := range []float64{-1, 1} {
			f := factor(terms.Exp, a, sign*rate/width)
			f.Origin = d.origin()
			all = append(all, f)
		}
	}
	for _, at := range []float64{0, 0.25, 0.5, 0.75, 1} {
		for _, rate := range []float64{-3, -9, 3, 9} {
			all = append(all, factor(terms.Logistic, a, rate/width, d.lo+at*width))
		}
	}
	for _, k := range []float64{0.02, 0.06, 0.15, 0.3, 0.6, 1.2} {
		for n := 1; n <= 2; n++ {
			if f := factor(terms.Saturate, a, k*d.size); n == 2 || d.positive() && -d.lo < k*d.size/2 {
				f.Power = n
				all = append(all, f)
			}
		}
	}
	root := factor(terms.Root, a)
	root.Origin = 1e-3 * d.size
	all = append(all, root)
	if d.positive() {
		for _, k := range []float64{0.25, 0.5, 0.8} {
			all = append(all, factor(terms.Hill, a, d.lo+k*width, 4))
		}
		all = append(all, factor(terms.Real, a, 0.3), factor(terms.Real, a, 0.75), factor(terms.Real, a, 1.5))
	} else {
		all = append(all, factor(terms.Drag, a))
		for _, w := range []float64{0.03, 0.15, 0.5} {
			all = append(all, factor(terms.Tanh, a, w*d.size))
		}
	}
	if d.lo > 0 && d.awayFromZero() {
		for _, k := range []float64{0.05, 0.3, 1, 2} {
			all = append(all, factor(terms.Log, a, k*d.size))
		}
	}
	// A wave needs more frequencies to choose from as it makes more turns over the data.
	for angle := 1.0; angle < 60; angle += min(0.3*angle, 1.2) {
		if angle < 10 || d.lo >= 0 || d.hi <= 0 {
			all = append(all, factor(terms.Sine, a, angle/d.size))
		}
	}
	for angle := 3.0; angle < 14; angle *= 1.35 {
		for phase := range 4 {
			f := factor(terms.Wave, a, angle/width, float64(phase)*math.Pi/4)
			f.Origin = d.origin()
			all = append(all, f)
		}
	}
	return all
}

// angles returns the sine and cosine of the arguments that could be angles in radians.
func angles(args []int, domains []domain) []terms.Factor {
	var all []terms.Factor
	for _, a := range args {
		if d := domains[a]; d.size > 0.3 && d.hi-d.lo < 300 {
			all = append(all, factor(terms.Sin, a), factor(terms.Cos, a))
		}
	}
	return all
}

// library returns the terms in the given arguments that a search starts from.
func library(args []int, domains []domain, user []terms.Factor) []terms.Term {
	args = slices.DeleteFunc(slices.Clone(args), func(a int) bool { return !domains[a].varies() })
	all, linear := monomials(args, 3), monomials(args, 1)
	multiply := func(f terms.Factor, by []terms.Term) {
		for _, t := range by {
			if t = times(t, f); t != nil {
				all = append(all, t)
			}
		}
	}
	for i, a := range args {
		all = append(all, terms.Term{power(a, 4)}, terms.Term{power(a, 5)})
		if domains[a].awayFromZero() {
			multiply(power(a, -1), linear)
		}
		for _, f := range shapes(a, domains[a]) {
			switch f.Kind {
			case terms.Saturate:
				multiply(f, linear)
				for _, t := range linear[1:] {
					multiply(f, []terms.Term{times(t, power(a, 1))})
				}
			case terms.Exp, terms.Log, terms.Hill, terms.Root:
				multiply(f, linear)
			default:
				multiply(f, linear[:1])
			}
		}
		for _, b := range args[:i] {
			difference := []int{b, a}
			if domains[a].size > 0.3 && domains[b].size > 0.3 {
				all = append(all, terms.Term{{Kind: terms.Sin, Args: difference}})
			}
			if ratio := domains[a].size / domains[b].size; 0.1 < ratio && ratio < 10 { // as levels in one unit would be
				all = append(all, terms.Term{{Kind: terms.Root, Args: difference, Origin: 1e-3 * domains[a].size}})
			}
		}
	}
	trig := angles(args, domains)
	for i, f := range trig {
		multiply(f, linear)
		for _, g := range trig[:i] {
			all = append(all, terms.Term{g, f})
		}
	}
	for _, f := range user {
		if within(f, args) {
			all = append(all, terms.Term{f})
		}
	}
	return all
}

// neighbours returns the terms one factor away from those in use, which keep their fitted constants.
func neighbours(inUse []terms.Term, args []int, domains []domain) []terms.Term {
	const mostFactors = 3
	simple := angles(args, domains)
	for _, a := range args {
		if simple = append(simple, power(a, 1)); domains[a].awayFromZero() {
			simple = append(simple, power(a, -1))
		}
	}
	var all []terms.Term
	for _, t := range inUse {
		bases := []terms.Term{t}
		for i := range t {
			bases = append(bases, slices.Delete(slices.Clone(t), i, i+1))
		}
		for _, base := range bases {
			all = append(all, base)
			for _, f := range simple {
				if grown := times(base, f); grown != nil && len(grown) <= mostFactors && grown[0].Power <= 5 {
					all = append(all, grown)
				}
			}
		}
	}
	return slices.DeleteFunc(all, func(t terms.Term) bool {
		return slices.ContainsFunc(t, func(f terms.Factor) bool { return !within(f, args) })
	})
}
