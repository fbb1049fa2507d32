package discover

import (
	"fmt"
	"slices"
	"strings"

	"github.com/odecal/odecal/odecal/internal/terms"
)

// An equation is the terms of one output, with their coefficients.
type equation struct {
	terms        []terms.Term
	coefficients []float64
}

func equationOf(system *terms.System, output int) equation {
	var eq equation
	for _, e := range system.Entries {
		if e.Output == output {
			eq.terms, eq.coefficients = append(eq.terms, system.Terms[e.Term]), append(eq.coefficients, e.Coefficient)
		}
	}
	return eq
}

func (eq equation) index(t terms.Term) int {
	k := t.Key()
	return slices.IndexFunc(eq.terms, func(other terms.Term) bool { return other.Key() == k })
}

// missingFrom returns the places of the terms that other lacks.
func (eq equation) missingFrom(other equation) []int {
	var places []int
	for k, t := range eq.terms {
		if other.index(t) < 0 {
			places = append(places, k)
		}
	}
	return places
}

// replace returns the system with another equation for one output.
func replace(system *terms.System, output int, eq equation) *terms.System {
	out := &terms.System{}
	for _, e := range system.Entries {
		if e.Output != output {
			out.Add(e.Output, system.Terms[e.Term], e.Coefficient)
		}
	}
	for k, t := range eq.terms {
		out.Add(output, t, eq.coefficients[k])
	}
	return out
}

// key identifies a system apart from its parameters.
func key(system *terms.System) string {
	keys := make([]string, len(system.Entries))
	for i, e := range system.Entries {
		keys[i] = fmt.Sprint(e.Output, ":", system.Terms[e.Term].Key())
	}
	slices.Sort(keys)
	return strings.Join(keys, " ")
}
