package odecal

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/internal/terms"
)

// A Term is a function of the user's own, which equations may use beside the built-in ones.
//
// A function cannot be saved or hashed. So [Load] asks for the term again, and a
// fit is cached only if each of its terms has a Version.
type Term struct {
	Name string   // as it is printed
	Of   []string // the names of its arguments, such as "x", "x'" or an input

	// Func returns the term's value. It may be called from several goroutines at once.
	Func func(args ...float64) float64

	// Version is any text that changes whenever Func does.
	Version string
}

// factors translates the user's terms.
func (p *problem) factors(user []Term) ([]terms.Factor, error) {
	arguments := argumentNames(p.obs.Names, p.layout)
	var factors []terms.Factor
	for i, t := range user {
		if t.Name == "" || t.Func == nil || len(t.Of) == 0 {
			return nil, fmt.Errorf("term %d needs a Name, a Func and the names of its arguments in Of", i+1)
		}
		if slices.ContainsFunc(user[:i], func(other Term) bool { return other.Name == t.Name }) {
			return nil, fmt.Errorf("two terms are named %q", t.Name)
		}
		f := terms.Factor{Kind: terms.User, Name: t.Name, Version: t.Version, Func: t.Func, Origin: math.Inf(1)}
		for _, name := range t.Of {
			a := slices.Index(arguments, name)
			if a < 0 {
				return nil, fmt.Errorf("term %q takes %q, which is not among %s", t.Name, name, some(arguments))
			}
			source, _ := p.layout.Source(a)
			size := 1e-300
			for _, s := range p.obs.Variable(source) {
				size = max(size, floats.Norm(s.Values, math.Inf(1)))
			}
			f.Args, f.Origin = append(f.Args, a), min(f.Origin, 1e-2*size)
		}
		if err := predict.Try(func() { t.Func(make([]float64, len(t.Of))...) }); err != nil {
			return nil, fmt.Errorf("term %q, given %d zeros: %w", t.Name, len(t.Of), err)
		}
		factors = append(factors, f)
	}
	return factors, nil
}

// attachTerms gives the user's terms in a decoded model their functions back. A rival form that lacks one is dropped.
func (m *Model) attachTerms(user []Term) error {
	if err := m.attachTo(m.c.Members[0], user); err != nil {
		return err
	}
	m.c.Members = slices.DeleteFunc(m.c.Members, func(rival fitted.Member) bool {
		return m.attachTo(rival, user) != nil
	})
	return nil
}

func (m *Model) attachTo(member fitted.Member, user []Term) error {
	for _, part := range member.Model.Parts {
		if part.Equations == nil {
			continue
		}
		for _, term := range part.Equations.Terms {
			for k, f := range term {
				if f.Kind != terms.User {
					continue
				}
				i := slices.IndexFunc(user, func(t Term) bool { return t.Name == f.Name && t.Func != nil })
				switch {
				case i < 0:
					return fmt.Errorf("the model uses your own term %q; pass that Term to odecal.Load", f.Name)
				case user[i].Version != f.Version:
					return fmt.Errorf("the model uses version %q of the term %q, not %q; fit it again", f.Version,
						f.Name, user[i].Version)
				}
				arguments := m.Arguments()
				same := func(a int, name string) bool { return a != model.Unused && arguments[a] == name }
				if !slices.EqualFunc(num.Pick(part.Arguments, f.Args), user[i].Of, same) {
					return fmt.Errorf("the term %q no longer has the arguments that it has in the model; fit it again",
						f.Name)
				}
				term[k].Func = user[i].Func
			}
		}
	}
	return nil
}

// termRanges returns a rough range of each of a term's arguments. That of a derivative is only a stand-in.
func (p *problem) termRanges(t Term) [][2]float64 {
	ranges := slices.Repeat([][2]float64{{-1, 1}}, len(t.Of))
	for k, name := range t.Of {
		j := slices.Index(p.obs.Names, name)
		if j < 0 {
			continue
		}
		if limits := observed.Range(p.obs.Variable(j)); limits[0] <= limits[1] {
			ranges[k] = limits
		}
	}
	return ranges
}
