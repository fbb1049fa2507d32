package odecal

import (
	"errors"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal/internal/grade"
	"github.com/odecal/odecal/odecal/internal/states"
)

// unused marks an argument of a part that the part ignores, and the model lacks.
const unused = -1

// A part is one function in the sum that makes f. It takes some of f's
// arguments, and adds to some of its outputs.
type part struct {
	Arguments []int               `json:"arguments"`
	Outputs   []int               `json:"outputs"`
	Network   *gomlxmodel.Network `json:"network,omitempty"`
	Additive  *grade.Model        `json:"additive,omitempty"`
}

func constantPart(output int, value float64) part {
	return part{Outputs: []int{output}, Additive: &grade.Model{Outputs: []grade.Sum{{Constant: value}}}}
}

func (p *part) validate(l states.Layout) error {
	if slices.ContainsFunc(p.Arguments, func(i int) bool { return i < unused || i >= l.Len() }) ||
		slices.ContainsFunc(p.Outputs, func(j int) bool { return j < 0 || j >= l.Variables }) {
		return errors.New("a part of f names a variable that the model lacks")
	}
	if p.Additive != nil {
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

func (p *part) eval(dst, z []float64) {
	if p.Additive != nil {
		p.Additive.Eval(dst, z)
	} else {
		p.Network.Eval(dst, z)
	}
}

// sum returns f as the sum of the parts. It serves one goroutine at a time.
func sum(parts []part) func(dst, z []float64) {
	var in, out []float64
	return func(dst, z []float64) {
		clear(dst)
		for i := range parts {
			p := &parts[i]
			in, out = slices.Grow(in[:0], len(p.Arguments))[:len(p.Arguments)], slices.Grow(out[:0], len(p.Outputs))[:len(p.Outputs)]
			for k, a := range p.Arguments {
				if in[k] = 0; a != unused {
					in[k] = z[a]
				}
			}
			p.eval(out, in)
			for k, j := range p.Outputs {
				dst[j] += out[k]
			}
		}
	}
}

// upTo returns 0 to n-1.
func upTo(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = i
	}
	return out
}
