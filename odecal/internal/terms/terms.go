// Package terms holds a right-hand side that is a sum of readable terms, evaluates
// it with its derivatives, and writes it as text and LaTeX.
package terms

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	maxFactors = 8
	maxPower   = 16
)

// A Term is a product of factors. The empty term is 1.
type Term []Factor

// Key identifies the term apart from its inner constants.
func (t Term) Key() string {
	keys := make([]string, len(t))
	for i, f := range t {
		b := strconv.AppendInt([]byte(string(f.Kind)+f.Name), int64(f.Power), 10)
		for _, a := range f.Args {
			b = strconv.AppendInt(append(b, ','), int64(a), 10)
		}
		keys[i] = string(b)
	}
	slices.Sort(keys)
	return strings.Join(keys, "*")
}

// Inner returns the number of inner constants.
func (t Term) Inner() int {
	n := 0
	for _, f := range t {
		n += len(f.Inner)
	}
	return n
}

// An Entry adds a multiple of a term to one output.
type Entry struct {
	Output      int     `json:"output"`
	Term        int     `json:"term"`
	Coefficient float64 `json:"coefficient"`
}

// A System is a right-hand side. Equations that use the same term share its inner constants.
// Its parameters are the coefficients, and then the inner constants or their logarithms.
type System struct {
	Terms   []Term  `json:"terms"`
	Entries []Entry `json:"entries"`

	// StdErrs holds the standard error of each parameter, or nothing.
	StdErrs []float64 `json:"stdErrs,omitempty"`
}

// Add adds a multiple of a term to an output. A term that is there already keeps its inner constants.
func (s *System) Add(output int, t Term, coefficient float64) {
	key := t.Key()
	k := slices.IndexFunc(s.Terms, func(other Term) bool { return other.Key() == key })
	if k < 0 {
		k, s.Terms = len(s.Terms), append(s.Terms, t)
	}
	s.Entries = append(s.Entries, Entry{output, k, coefficient})
}

// Params returns the parameters.
func (s *System) Params() []float64 {
	var params []float64
	for _, e := range s.Entries {
		params = append(params, e.Coefficient)
	}
	for _, t := range s.Terms {
		for _, f := range t {
			for i, v := range f.Inner {
				if logarithmic[f.Kind][i] {
					v = math.Log(v)
				}
				params = append(params, v)
			}
		}
	}
	return params
}

// WithParams returns a copy of the system with other parameters, and no standard errors.
func (s *System) WithParams(params []float64) *System {
	out := &System{Terms: slices.Clone(s.Terms), Entries: slices.Clone(s.Entries)}
	for i := range out.Entries {
		out.Entries[i].Coefficient = params[i]
	}
	params = params[len(s.Entries):]
	for k, t := range s.Terms {
		out.Terms[k] = slices.Clone(t)
		for i, f := range t {
			inner := slices.Clone(params[:len(f.Inner)])
			for j, v := range inner {
				if logarithmic[f.Kind][j] {
					inner[j] = math.Exp(v)
				}
			}
			out.Terms[k][i].Inner, params = inner, params[len(inner):]
		}
	}
	return out
}

// Validate reports whether the system can be evaluated with z and dst of these lengths.
func (s *System) Validate(arguments, outputs int) error {
	for _, t := range s.Terms {
		if len(t) > maxFactors {
			return fmt.Errorf("a term has %d factors", len(t))
		}
		for _, f := range t {
			inner, known := logarithmic[f.Kind]
			if !known || len(f.Inner) != len(inner) || f.Power < -1 || f.Power > maxPower || len(f.Args) < 1 ||
				f.Kind != User && len(f.Args) > 2 || f.Kind == User && f.Name == "" ||
				slices.ContainsFunc(f.Args, func(a int) bool { return a < 0 || a >= arguments }) {
				return fmt.Errorf("a factor of kind %.20q is malformed", f.Kind)
			}
		}
	}
	for _, e := range s.Entries {
		if e.Output < 0 || e.Output >= outputs || e.Term < 0 || e.Term >= len(s.Terms) {
			return errors.New("a coefficient belongs to no term or no equation")
		}
	}
	if len(s.StdErrs) > 0 && len(s.StdErrs) != len(s.Params()) {
		return errors.New("the standard errors do not match the parameters")
	}
	return nil
}
