package field

import (
	"errors"
	"math"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal/internal/grade"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/internal/terms"
)

// Unused marks an argument of a part that the part ignores.
const Unused = -1

// A Part is one function in the sum that makes f. It takes some of f's
// arguments, and adds to some of its outputs. One of its kinds is set.
type Part struct {
	Arguments []int `json:"arguments"`
	Outputs   []int `json:"outputs"`

	Equations *terms.System       `json:"equations,omitempty"`
	Network   *gomlxmodel.Network `json:"network,omitempty"`
	Additive  *grade.Model        `json:"additive,omitempty"`
	Known     *Known              `json:"known,omitempty"`
}

// Whole returns the part with all of a layout's arguments and outputs.
func (p Part) Whole(l states.Layout) Part {
	p.Arguments, p.Outputs = UpTo(l.Len()), UpTo(l.Variables)
	return p
}

func (p *Part) isWhole(l states.Layout) bool {
	return slices.Equal(p.Arguments, UpTo(l.Len())) && slices.Equal(p.Outputs, UpTo(l.Variables))
}

// NeedsCode reports whether the part calls a function of the user's, which a file cannot hold.
func (p *Part) NeedsCode() bool {
	return p.Known != nil || p.Equations != nil && slices.ContainsFunc(p.Equations.Terms, func(t terms.Term) bool {
		return slices.ContainsFunc(t, func(f terms.Factor) bool { return f.Kind == terms.User })
	})
}

// Moved returns the part within another layout, in which its arguments and outputs have the given places.
func (p Part) Moved(arguments, outputs []int) Part {
	p.Arguments, p.Outputs = slices.Clone(p.Arguments), slices.Clone(p.Outputs)
	for i, a := range p.Arguments {
		if a != Unused {
			p.Arguments[i] = arguments[a]
		}
	}
	for i, j := range p.Outputs {
		p.Outputs[i] = outputs[j]
	}
	return p
}

// UpTo returns 0 to n-1.
func UpTo(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = i
	}
	return out
}

func (p *Part) validate(l states.Layout) error {
	if slices.ContainsFunc(p.Arguments, func(i int) bool { return i < Unused || i >= l.Len() }) ||
		slices.ContainsFunc(p.Outputs, func(j int) bool { return j < 0 || j >= l.Variables }) {
		return errors.New("a part of f names a variable that the model lacks")
	}
	kinds := []bool{p.Equations != nil, p.Known != nil, p.Additive != nil, p.Network != nil}
	switch first := slices.Index(kinds, true); {
	case first < 0 || slices.Contains(kinds[first+1:], true):
		return errors.New("a part of f must be of one kind")
	case p.Equations != nil:
		return p.Equations.Validate(len(p.Arguments), len(p.Outputs))
	case p.Known != nil:
		return p.Known.validate(len(p.Arguments))
	case p.Additive != nil:
		return p.Additive.Validate(len(p.Arguments), len(p.Outputs))
	}
	if err := p.Network.Validate(); err != nil {
		return err
	}
	if in, out := p.Network.Dims(); in != len(p.Arguments) || out != len(p.Outputs) {
		return errors.New("a network does not fit the model")
	}
	return nil
}

// params returns what refinement can change.
func (p *Part) params() []float64 {
	switch {
	case p.Equations != nil:
		return p.Equations.Params()
	case p.Known != nil:
		return p.Known.Params
	case p.Additive != nil:
		return nil
	}
	return p.Network.Params()
}

func (p Part) withParams(params []float64) Part {
	switch {
	case p.Equations != nil:
		p.Equations = p.Equations.WithParams(params)
	case p.Known != nil:
		known := *p.Known
		known.Params, p.Known = slices.Clone(params), &known
	case p.Additive == nil:
		p.Network = p.Network.WithParams(params)
	}
	return p
}

// evaluator works in the part's own arguments and outputs.
func (p *Part) evaluator() refine.Evaluator {
	switch {
	case p.Equations != nil:
		return p.Equations.Evaluator()
	case p.Known != nil:
		return p.Known.evaluator(len(p.Arguments), len(p.Outputs))
	case p.Additive != nil:
		return differenced(p.Additive.Eval)
	}
	return func(dst, dz, dparams, z []float64) {
		if dz == nil {
			p.Network.Eval(dst, z)
		} else {
			p.Network.Jacobians(dst, dz, dparams, z)
		}
	}
}

// differenced gives a function without parameters its derivatives, by central differences.
func differenced(f func(dst, z []float64)) refine.Evaluator {
	return func(dst, dz, _, z []float64) {
		for a := 0; a < len(z) && dz != nil; a++ {
			moved, below := slices.Clone(z), make([]float64, len(dst))
			step := 1e-6*math.Abs(z[a]) + 1e-9
			moved[a] = z[a] - step
			f(below, moved)
			moved[a] = z[a] + step
			f(dst, moved)
			for j := range dst {
				dz[j*len(z)+a] = (dst[j] - below[j]) / (2 * step)
			}
		}
		f(dst, z)
	}
}

// Kind names a part that has no formula.
func (p *Part) Kind() string {
	switch {
	case p.Known != nil:
		return p.Known.Name
	case p.Additive != nil:
		return "splines"
	}
	return "network"
}
