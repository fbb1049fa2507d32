package ode

import (
	"cmp"
	"context"
	"math"

	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	epsilon = 0x1p-52
	tiny    = 1e-290 // keeps tolerances and steps away from zero
	// peakShare of a state's largest size is its scale, where none is given.
	peakShare = 1e-3
	// smallLogError bounds how far one very accurate step sways the next.
	smallLogError = -9
)

// A solver counts time as the distance travelled from times[0], so that it always
// moves forward, and short steps survive next to a large origin.
type solver struct {
	f     Field
	opt   Options
	sol   *Solution
	times []float64
	rows  []float64 // the unused memory for sol.States

	sign     float64 // of the direction of time
	at       float64 // the distance travelled
	from, to float64 // the least and greatest time at which f may be called

	x, rate []float64 // the state at s.at, and f there
	scale   []float64

	// The step on trial.
	next, nextRate, estimate []float64
	k                        [7][]float64 // stages
	stage                    []float64    // the state of the latest inner stage

	h        float64 // the length of the next step
	previous float64 // the log of the error of the last accepted step
	culprit  int     // the state with the largest error
	spent    int     // of opt.MaxSteps

	stiffness
	linear *linearization // allocated on the first stiff step
}

func newSolver(f Field, x0, times []float64, opt Options, sol *Solution) *solver {
	opt.RelTol = cmp.Or(opt.RelTol, 1e-8)
	opt.MaxStep = cmp.Or(opt.MaxStep, math.Inf(1))
	opt.MaxSteps = cmp.Or(opt.MaxSteps, 100_000)
	s := &solver{f: f, opt: opt, sol: sol, times: times, sign: 1, previous: smallLogError}
	if times[len(times)-1] < times[0] {
		s.sign = -1
	}
	n := len(x0)
	vectors := [...]*[]float64{
		&s.x, &s.rate, &s.scale, &s.next, &s.nextRate, &s.estimate, &s.stage,
		&s.k[0], &s.k[1], &s.k[2], &s.k[3], &s.k[4], &s.k[5], &s.k[6],
	}
	memory := make([]float64, len(vectors)*n)
	for i, v := range vectors {
		*v = memory[i*n : (i+1)*n : (i+1)*n]
	}
	copy(s.x, x0)
	s.rows, sol.States = make([]float64, len(times)*n), make([][]float64, 0, len(times))
	return s
}

// run integrates from break to break.
func (s *solver) run(ctx context.Context) error {
	for s.due(0) {
		copy(s.newRow(), s.x)
	}
	first, last := s.times[0], s.times[len(s.times)-1]
	var breaks []float64
	for _, t := range s.opt.Breaks {
		if min(first, last) <= t && t <= max(first, last) {
			breaks = append(breaks, t)
		}
	}
	slices.SortFunc(breaks, func(a, b float64) int { return cmp.Compare(s.sign*a, s.sign*b) })
	from := first
	for _, t := range breaks {
		if err := s.cross(ctx, from, math.Nextafter(t, first), s.distance(t)); err != nil {
			return err
		}
		from = math.Nextafter(t, last)
	}
	return s.cross(ctx, from, last, s.distance(last))
}

// cross advances to the distance end, calling f only between two times.
func (s *solver) cross(ctx context.Context, from, to, end float64) error {
	if end <= s.at {
		return nil
	}
	s.from, s.to = min(from, to), max(from, to)
	s.eval(s.rate, s.at, s.x)
	if i := firstNotFinite(s.rate); i >= 0 {
		s.culprit = i
		return s.fail(ErrBlowUp)
	}
	if s.h == 0 {
		s.begin()
	}
	for s.at < end {
		if err := s.step(ctx, end); err != nil {
			return err
		}
	}
	return nil
}

// begin sets the scales and the first step: short enough that no state changes by much of its size.
func (s *solver) begin() {
	span, smallest := s.distance(s.times[len(s.times)-1]), 0.0
	for _, v := range s.x {
		if v = math.Abs(v); v > 0 && (smallest == 0 || v < smallest) {
			smallest = v
		}
	}
	s.h = span / 10
	for i, v := range s.x {
		size, speed := math.Abs(v), math.Abs(s.rate[i])
		switch {
		case s.opt.Scale != nil && s.opt.Scale[i] > 0:
			s.scale[i] = s.opt.Scale[i]
		case size > 0:
			s.scale[i] = peakShare * size
		case speed > 0:
			s.scale[i] = peakShare * peakShare * min(cmp.Or(smallest, 1), speed*span)
		default:
			s.scale[i] = peakShare * peakShare * cmp.Or(smallest, 1)
		}
		if size > 0 && speed > 0 {
			s.h = min(s.h, max(0.05*(size+s.scale[i])/speed, 1e-6*span))
		}
	}
	s.h = max(s.h, tiny)
}

// step takes one step towards end, shortening it until its error is within the tolerance.
func (s *solver) step(ctx context.Context, end float64) error {
	attempt, order := (*solver).explicitStep, 5.0
	if s.stiff {
		// An interpolant over a long stiff step is far less accurate than its ends.
		end = min(end, s.nextOutput())
		attempt, order = (*solver).rosenbrockStep, 4
		s.linearize(min(s.h, end-s.at))
	}
	for growth := 10.0; ; growth = 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		if s.h < max(4*epsilon*s.at, tiny) {
			return s.fail(ErrBlowUp)
		}
		reach := s.at + min(s.h, s.opt.MaxStep)
		lands := reach >= end
		if lands {
			reach = end
		} else if !s.due(reach) {
			s.spent++
		}
		if s.spent > s.opt.MaxSteps || reach == s.at {
			return s.fail(ErrSteps)
		}
		h := reach - s.at
		attempt(s, h)
		e := s.stepError()
		if e > 1 {
			s.sol.Rejected++
			s.h = h * max(0.2, 0.9*math.Pow(e, -1/order))
			continue
		}
		// Gustafsson's PI control keeps the step steady at the edge of stability.
		logError := math.Log(max(e, 1e-10))
		proposal := h * min(growth, 0.9*math.Exp(0.04*s.previous-(1/order-0.03)*logError))
		if !lands || proposal > s.h { // a step that was cut short says nothing against a longer one
			s.h, s.previous = proposal, max(logError, smallLogError)
		}
		s.accept(h, reach)
		return nil
	}
}

// stepError returns the largest ratio of error to tolerance, or +Inf for a step that is not finite.
func (s *solver) stepError() float64 {
	worst := 0.0
	for i, v := range s.next {
		e := math.Abs(s.estimate[i]) / (s.opt.RelTol*s.size(i) + tiny)
		if !(e+math.Abs(v)+math.Abs(s.nextRate[i]) <= math.MaxFloat64) {
			s.culprit = s.origin(i)
			return math.Inf(1)
		}
		if e > worst {
			worst, s.culprit = e, i
		}
	}
	return worst
}

// origin returns the state in which a step first ceased to be finite, before that spread to state i.
func (s *solver) origin(i int) int {
	for _, stage := range s.k {
		if j := firstNotFinite(stage); j >= 0 {
			return j
		}
	}
	return i
}

// size returns what the error in state i is measured against.
func (s *solver) size(i int) float64 {
	a, b := math.Abs(s.x[i]), math.Abs(s.next[i])
	if b > a {
		a = b
	}
	return a + s.scale[i]
}

// accept writes the rows that the step covers, and moves to its end.
func (s *solver) accept(h, reach float64) {
	s.sol.Steps++
	if s.stiff {
		s.sol.StiffSteps++
	} else if s.nextOutput() < reach {
		s.prepareInterpolant(h)
	}
	for s.due(reach) {
		if at := s.nextOutput(); at < reach {
			s.interpolate(s.newRow(), h, (at-s.at)/h)
		} else {
			copy(s.newRow(), s.next)
		}
	}
	s.chooseMethod(h)
	s.at = reach
	s.x, s.next = s.next, s.x
	s.rate, s.nextRate = s.nextRate, s.rate
	for i, v := range s.x {
		if v = peakShare * math.Abs(v); v > s.scale[i] && (s.opt.Scale == nil || s.opt.Scale[i] == 0) {
			s.scale[i] = v
		}
	}
}

// eval writes the derivative of x with respect to distance.
func (s *solver) eval(dst []float64, at float64, x []float64) {
	s.sol.Evaluations++
	s.f(dst, s.time(at), x)
	if s.sign < 0 {
		for i := range dst {
			dst[i] = -dst[i]
		}
	}
}

func (s *solver) time(at float64) float64 { return min(max(s.times[0]+s.sign*at, s.from), s.to) }

func (s *solver) distance(t float64) float64 { return s.sign * (t - s.times[0]) }

// nextOutput returns the distance of the first row that is not yet written, or +Inf.
func (s *solver) nextOutput() float64 {
	if k := len(s.sol.States); k < len(s.times) {
		return s.distance(s.times[k])
	}
	return math.Inf(1)
}

func (s *solver) due(at float64) bool { return s.nextOutput() <= at }

func (s *solver) newRow() []float64 {
	n := len(s.x)
	row := s.rows[:n:n]
	s.rows, s.sol.States = s.rows[n:], append(s.sol.States, row)
	return row
}

func (s *solver) fail(reason error) error {
	return &Error{Time: s.times[0] + s.sign*s.at, State: s.culprit, Err: reason}
}

// addStages adds h·Σ weights[j]·k[j] to dst.
func addStages(dst []float64, h float64, weights []float64, k [][]float64) {
	for j, w := range weights {
		if w *= h; w != 0 {
			floats.AddScaled(dst, w, k[j])
		}
	}
}
