package odecal

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/smooth"
)

// A Form is an equation that the user knows, but for its parameters.
//
// A function cannot be saved or hashed. So [Load] asks for the form again, and a
// calibration is cached only if the form has a Name and a Version.
type Form struct {
	Name    string // as it is printed; empty means "f"
	Version string // any text that changes whenever Func does

	Variables  []string // that have an equation, measured or not
	Inputs     []string // measured drivers, which have none
	Order      int      // the derivative that Func gives; zero means 1
	Parameters []Parameter
	Unobserved []Unobserved // the variables that were never measured

	// Func writes the rate of each variable. The state holds the variables, then all their first
	// derivatives, and so on below the order, then the inputs. It may be called from several goroutines at once.
	Func func(rates, state, params []float64)
}

// A Parameter is an unknown number in a [Form].
type Parameter struct {
	Name  string
	Guess float64 // best within a factor of ten or so

	// Min and Max bound it, unless both are zero. Use math.Inf for an open side.
	Min, Max float64
}

// An Unobserved is a variable of a [Form] that was never measured.
type Unobserved struct {
	Name  string
	Start float64 // a guess of its value at each run's first measurement

	// Within is the standard deviation of that guess. Zero leaves the start to the data.
	Within float64
}

func (f Form) name() string { return cmp.Or(f.Name, "f") }

// known checks the form, and returns it as a part of a field, with the guesses for parameters.
func (f Form) known() (field.Known, error) {
	k := field.Known{Name: f.name(), Version: f.Version, Func: f.Func}
	if f.Func == nil || len(f.Variables) == 0 || len(f.Parameters) == 0 {
		return k, errors.New("a form needs a Func, its Variables and at least one parameter")
	}
	for i, p := range f.Parameters {
		if p.Min == 0 && p.Max == 0 {
			p.Min, p.Max = math.Inf(-1), math.Inf(1)
		}
		switch {
		case p.Name == "" || slices.Contains(k.Names, p.Name):
			return k, fmt.Errorf("parameter %d needs a name of its own", i+1)
		case !(p.Min < p.Max):
			return k, fmt.Errorf("parameter %s has Min %v and Max %v; Min must be the lower, and math.Inf leaves a side open", p.Name, p.Min, p.Max)
		case !num.Finite(p.Guess) || p.Guess < p.Min || p.Guess > p.Max:
			return k, fmt.Errorf("the guess of parameter %s, %v, is not a number between its bounds", p.Name, p.Guess)
		}
		k.Names, k.Params = append(k.Names, p.Name), append(k.Params, p.Guess)
		k.Lower, k.Upper = append(k.Lower, max(p.Min, -math.MaxFloat64)), append(k.Upper, min(p.Max, math.MaxFloat64))
	}
	names := slices.Concat(f.Variables, f.Inputs)
	for j, name := range names {
		if name == "" || slices.Contains(names[:j], name) {
			return k, fmt.Errorf("each variable and input of a form needs a name of its own, unlike %q", name)
		}
	}
	for i, u := range f.Unobserved {
		if !slices.Contains(f.Variables, u.Name) || slices.ContainsFunc(f.Unobserved[:i], func(other Unobserved) bool { return other.Name == u.Name }) {
			return k, fmt.Errorf("the unobserved %q must be one of the form's variables, listed once", u.Name)
		}
		if !num.Finite(u.Start) || !num.Finite(u.Within) || u.Within < 0 {
			return k, fmt.Errorf("the unobserved %s needs a finite Start, and a Within that is not negative", u.Name)
		}
	}
	if len(f.Unobserved) == len(f.Variables) {
		return k, errors.New("every variable of the form is unobserved, so there is nothing to fit")
	}
	return k, distinctColumns(append(columnNames(f.Variables, 0, min(max(f.Order, 1), smooth.MaxOrder)), f.Inputs...))
}

// attachForm gives a decoded calibration its function back.
func (m *Model) attachForm(forms []Form) error {
	k := m.field().Known()
	if k == nil {
		return nil
	}
	i := slices.IndexFunc(forms, func(f Form) bool { return f.name() == k.Name && f.Func != nil })
	if i < 0 {
		return fmt.Errorf("the model is your own form %q; pass that Form to odecal.Load", k.Name)
	}
	f := forms[i]
	if f.Version != k.Version {
		return fmt.Errorf("the model is version %q of the form %q, not %q; calibrate it again", k.Version, k.Name, f.Version)
	}
	if !slices.Equal(f.Variables, m.Variables()) || !slices.Equal(f.Inputs, m.Inputs()) || max(f.Order, 1) != m.Order() ||
		!slices.EqualFunc(f.Parameters, k.Names, func(p Parameter, name string) bool { return p.Name == name }) {
		return fmt.Errorf("the form %q no longer has the model's variables, inputs, order and parameters; calibrate it again", k.Name)
	}
	k.Func = f.Func
	return nil
}
