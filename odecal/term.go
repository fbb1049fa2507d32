package odecal

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal/internal/learn"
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
		f := terms.Factor{Kind: terms.User, Name: t.Name, Func: t.Func, Origin: math.Inf(1)}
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
		if err := try(func() { t.Func(make([]float64, len(t.Of))...) }); err != nil {
			return nil, fmt.Errorf("term %q, given %d zeros: %w", t.Name, len(t.Of), err)
		}
		factors = append(factors, f)
	}
	return factors, nil
}

// try calls the user's code, and returns a panic as an error.
func try(f func()) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("your function panicked: %v", p)
		}
	}()
	f()
	return nil
}

// attach gives the user's terms in a decoded model their functions back. A rival form that lacks one is dropped.
func attach(r *learn.Result, user []Term) (err error) {
	lacks := func(m learn.Member) (missing string) {
		for _, part := range m.Field.Parts {
			for i := 0; part.Equations != nil && i < len(part.Equations.Terms); i++ {
				for k := range part.Equations.Terms[i] {
					f := &part.Equations.Terms[i][k]
					if at := slices.IndexFunc(user, func(t Term) bool { return t.Name == f.Name && t.Func != nil && len(t.Of) == len(f.Args) }); f.Kind == terms.User && at >= 0 {
						f.Func = user[at].Func
					} else if f.Kind == terms.User {
						missing = f.Name
					}
				}
			}
		}
		return missing
	}
	if name := lacks(r.Members[0]); name != "" {
		return fmt.Errorf("the model uses your own term %q; pass that Term to odecal.Load", name)
	}
	r.Members = slices.DeleteFunc(r.Members, func(m learn.Member) bool { return lacks(m) != "" })
	return nil
}
