// Package field holds a fitted right-hand side f: a sum of parts, under the user's constraints.
package field

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
)

// A Field is a right-hand side. Its parameters are those of its parts, in order.
type Field struct {
	Parts []Part `json:"parts"`
	Constraints
}

// Constraints are what the user knows of the solutions.
type Constraints struct {
	Floors []Floor `json:"floors,omitempty"`

	// Conserved lists groups of variables whose sum is constant. The rate of each
	// group's last is minus the sum of the others', whatever the parts say.
	Conserved [][]int `json:"conserved,omitempty"`
}

// A Floor keeps a variable from falling below zero: within Width of zero, a negative rate fades out.
type Floor struct {
	Variable int     `json:"variable"`
	Width    float64 `json:"width"`
}

// Derived reports whether a conserved sum gives a variable's rate.
func (c Constraints) Derived(variable int) bool {
	return slices.ContainsFunc(c.Conserved, func(group []int) bool { return group[len(group)-1] == variable })
}

// Validate reports whether f can be evaluated in a layout.
func (f Field) Validate(l states.Layout) error {
	for _, p := range f.Parts {
		if err := p.validate(l); err != nil {
			return err
		}
		if p.Known != nil && (len(f.Parts) > 1 || !p.isWhole(l)) {
			return errors.New("a calibrated form is only part of f")
		}
	}
	outside := func(j int) bool { return j < 0 || j >= l.Variables }
	if slices.ContainsFunc(f.Floors, func(floor Floor) bool { return outside(floor.Variable) || floor.Width <= 0 }) ||
		slices.ContainsFunc(f.Conserved, func(group []int) bool { return len(group) == 0 || slices.ContainsFunc(group, outside) }) {
		return errors.New("a constraint does not fit the variables")
	}
	return nil
}

// Params returns the parameters.
func (f Field) Params() []float64 {
	var params []float64
	for _, p := range f.Parts {
		params = append(params, p.params()...)
	}
	return params
}

// WithParams returns f with other parameters.
func (f Field) WithParams(params []float64) Field {
	f.Parts = slices.Clone(f.Parts)
	for i, p := range f.Parts {
		n := len(p.params())
		f.Parts[i], params = p.withParams(params[:n]), params[n:]
	}
	return f
}

// Step returns a step along a direction in the parameters, of at most the given length, over which
// f changes about linearly: no constant of a formula moves by much over 1%. A network's weights act together, so the step itself is kept short.
func (f Field) Step(direction []float64, most float64) float64 {
	const least = 3e-5 // below which the solver's own errors would show
	step := most
	for _, p := range f.Parts {
		params := p.params()
		for i := 0; i < len(params) && p.Network == nil; i++ {
			if change := math.Abs(direction[i]); params[i] != 0 && change > 0 {
				step = min(step, 0.01*math.Abs(params[i])/change)
			}
		}
		if p.Network != nil {
			step = min(step, 0.002)
		}
		direction = direction[len(params):]
	}
	return max(step, least)
}

// Allows reports whether parameters keep to their bounds.
func (f Field) Allows(params []float64) bool {
	k := f.Known()
	for i := 0; k != nil && i < len(params); i++ {
		if params[i] < k.Lower[i] || params[i] > k.Upper[i] {
			return false
		}
	}
	return true
}

// Family returns f as a function of its parameters, to refine.
func (f Field) Family(l states.Layout) refine.Field {
	return func(params []float64) refine.Evaluator { return f.WithParams(params).Evaluator(l) }
}

// Evaluator returns f as a function, for one goroutine. It can give the derivatives
// by z without those by the parameters.
func (f Field) Evaluator(l states.Layout) refine.Evaluator {
	sum := f.sum(l)
	if len(f.Floors)+len(f.Conserved) == 0 {
		return sum
	}
	return func(dst, dz, dparams, z []float64) {
		sum(dst, dz, dparams, z)
		// each calls do with row j of the values and of each matrix of derivatives.
		each := func(j int, do func(m, row []float64)) {
			for _, m := range [...][]float64{dst, dz, dparams} {
				width := len(m) / len(dst)
				do(m, m[j*width:][:width])
			}
		}
		for _, floor := range f.Floors {
			if j, rate := floor.Variable, dst[floor.Variable]; rate < 0 && z[j] < floor.Width {
				each(j, func(_, row []float64) { floats.Scale(z[j]/floor.Width, row) })
				if dz != nil {
					dz[j*len(z)+j] += rate / floor.Width
				}
			}
		}
		for _, group := range f.Conserved {
			each(group[len(group)-1], func(m, row []float64) {
				clear(row)
				for _, j := range group[:len(group)-1] {
					floats.Sub(row, m[j*len(row):][:len(row)])
				}
			})
		}
	}
}

func (f Field) sum(l states.Layout) refine.Evaluator {
	if len(f.Parts) == 1 && f.Parts[0].isWhole(l) {
		return f.Parts[0].evaluator()
	}
	var adders []refine.Evaluator
	offset := 0
	for i := range f.Parts {
		n := len(f.Parts[i].params())
		adders, offset = append(adders, f.Parts[i].adder(offset, n)), offset+n
	}
	return func(dst, dz, dparams, z []float64) {
		clear(dst)
		clear(dz)
		clear(dparams)
		for _, add := range adders {
			add(dst, dz, dparams, z)
		}
	}
}

// adder returns an evaluator that adds the part to f. Its n parameters start at offset.
func (p *Part) adder(offset, n int) refine.Evaluator {
	eval, in, out := p.evaluator(), make([]float64, len(p.Arguments)), make([]float64, len(p.Outputs))
	var byZ, byParams []float64
	return func(dst, dz, dparams, z []float64) {
		for k, a := range p.Arguments {
			if a != Unused {
				in[k] = z[a]
			}
		}
		byZ, byParams = sized(byZ, dz != nil, len(out)*len(in)), sized(byParams, dparams != nil, len(out)*n)
		eval(out, byZ, byParams, in)
		for k, j := range p.Outputs {
			dst[j] += out[k]
			for i := 0; i < len(in) && dz != nil; i++ {
				if a := p.Arguments[i]; a != Unused {
					dz[j*len(z)+a] += byZ[k*len(in)+i]
				}
			}
			if dparams != nil {
				copy(dparams[j*len(dparams)/len(dst)+offset:], byParams[k*n:][:n])
			}
		}
	}
}

// sized returns a buffer of length n if one is wanted, and otherwise nil.
func sized(buffer []float64, wanted bool, n int) []float64 {
	if !wanted {
		return nil
	}
	if buffer == nil {
		return make([]float64, n)
	}
	return buffer
}

// Lift raises a state to the floors, or to a start that was below them. A solver keeps to
// them only within its tolerance, and the follower of a conserved sum not at all. The
// largest member of a sum pays for what is added to another.
func (c Constraints) Lift(state, start []float64) {
	for _, floor := range c.Floors {
		j := floor.Variable
		lift := min(0, start[j]) - state[j]
		if !(lift > 0) {
			continue
		}
		state[j] = min(0, start[j])
		for _, group := range c.Conserved {
			if largest := group[floats.MaxIdx(num.Pick(state, group))]; largest != j && slices.Contains(group, j) {
				state[largest] -= lift
			}
		}
	}
}
