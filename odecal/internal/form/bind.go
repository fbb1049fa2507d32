package form

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/expr"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// Columns describe a table.
type Columns struct {
	Names []string
	Time  string
	Kinds map[string]model.InputKind // of those that are not measured, should they be inputs

	Inputs []string // that stay inputs, in this order, even if the form does not use them
	OneRun bool     // so no constant can differ by run
}

// A Bound is a form whose names have their meanings.
type Bound struct {
	*Form
	Columns Columns

	Layout states.Layout
	Names  []string // the variables, then the quantities, then the inputs
	Kinds  model.InputKinds
	Noise  []noise.Kind // of each output

	// Constants hold their guesses. The weights of the Unknowns come last.
	Constants []model.Constant
	Unguessed []string // the constants whose Value is only a stand-in
	Unknowns  []Unknown

	Warnings []string

	arguments []string // of f
	used      []bool   // by name
	calls     []int    // the one behind each of the Unknowns
}

// An Unknown is one use of network(…) or terms(…). A network stands in for either.
type Unknown struct {
	Terms     bool
	Arguments int

	// Its weights are so many constants from First on. The first Inner of them are
	// those of the hidden units, and the last is its level.
	First, Inner, Count int
}

// Bind gives each name its meaning, given the columns of a table. The result does not depend on their order.
func (f *Form) Bind(columns Columns) (*Bound, error) {
	b := &Bound{Form: f, Columns: columns}
	b.setVariables()
	var outputs []statement
	for _, s := range f.definitions {
		if slices.Contains(columns.Names, s.Text) {
			b.Names = append(b.Names, s.Text)
			b.Layout.Quantities++
			outputs = append(outputs, s)
		}
	}
	if err := b.markUsed(slices.Concat(f.rates, outputs), f.starts); err != nil {
		return nil, err
	}
	if err := b.checkMeasured(); err != nil {
		return nil, err
	}
	for _, s := range f.doses {
		if s.formula != nil {
			b.used[s.formula.Index] = true
		}
	}
	b.setInputsAndConstants()
	for _, s := range f.doses {
		if s.formula != nil && b.gain(s) < 0 {
			return nil, b.errorf(s.mention, "a dose can be multiplied only by a constant to estimate, which %s is not",
				source(b.names[s.formula.Index]))
		}
	}
	b.setUnknowns()
	if len(b.Constants) > MaxConstants {
		return nil, fmt.Errorf("the form has %d constants and weights, and the limit is %d", len(b.Constants),
			MaxConstants)
	}
	if u := slices.Index(b.Kinds, model.Time); u >= 0 && slices.Contains(b.Names[:b.Layout.Outputs()], columns.Time) {
		return nil, fmt.Errorf("%s names both the table's time and a part of the form; rename that part", columns.Time)
	}
	if err := b.setNoise(); err != nil {
		return nil, err
	}
	return b, nil
}

// gain returns the constant that multiplies the amounts of a dose statement, or -1.
func (b *Bound) gain(dose statement) int {
	if dose.formula == nil {
		return -1
	}
	return slices.IndexFunc(b.Constants, func(c model.Constant) bool {
		return c.Name == b.names[dose.formula.Index].key()
	})
}

// setVariables lays out the states. If the orders differ, each derivative is a variable of a first-order system.
func (b *Bound) setVariables() {
	order := b.rates[0].Primes
	for _, s := range b.rates {
		b.Names = append(b.Names, s.Text)
		if s.Primes != order {
			order = 0
		}
	}
	b.arguments = slices.Clone(b.Names)
	for k := 1; slices.ContainsFunc(b.rates, func(s statement) bool { return s.Primes > k }); k++ {
		for _, s := range b.rates {
			if s.Primes > k {
				b.arguments = append(b.arguments, series.Derivative(s.Text, k))
			}
		}
	}
	if order == 0 {
		b.Names, order = slices.Clone(b.arguments), 1
	}
	b.Layout = states.Layout{Variables: len(b.Names), Order: order}
}

// markUsed finds the names and the calls that the model needs, and the formulas that have no value.
func (b *Bound) markUsed(equations, starts []statement) error {
	b.used = make([]bool, len(b.names))
	open, dynamic := make([]bool, len(b.names)), make([]bool, len(b.names))
	// visit reports whether a statement's formula depends on a state.
	var visit func(s *statement) (bool, error)
	visit = func(s *statement) (usesState bool, err error) {
		expr.Walk(func(node *expr.Expr) {
			if node.Op == expr.Call && !slices.Contains(b.calls, node.Index) {
				b.calls = append(b.calls, node.Index)
			}
			if node.Op != expr.Symbol || err != nil {
				return
			}
			i, name := node.Index, b.names[node.Index]
			definition := find(b.definitions, name.key())
			switch {
			case open[i]:
				err = b.errorf(s.mention, "%s depends on itself, through %s; for a rate, write %[1]s' = …",
					source(s.mention), source(name))
			case name.Primes > 0 && !b.isState(name):
				err = b.errorf(s.mention, "this uses the rate %s; give its formula a name, and use that in both places",
					source(name))
			case !b.used[i] && definition != nil:
				open[i] = true
				dynamic[i], err = visit(definition)
				open[i] = false
			}
			b.used[i] = true
			usesState = usesState || dynamic[i] || b.isState(name)
		}, s.formula)
		return usesState, err
	}
	for k, s := range slices.Concat(equations, starts) {
		usesState, err := visit(&s)
		if err != nil {
			return err
		}
		if usesState && k >= len(equations) {
			return b.errorf(s.mention,
				"a start may use constants and covariates, but no state; give the other start a name, and use that")
		}
	}
	slices.Sort(b.calls)
	return nil
}

func (b *Bound) checkMeasured() error {
	var hidden []string
	for _, name := range b.Names {
		if !slices.Contains(b.Columns.Names, name) {
			hidden = append(hidden, name)
		}
	}
	others := slices.DeleteFunc(slices.Clone(b.Columns.Names), func(name string) bool {
		_, named := b.index[name]
		return named
	})
	if len(hidden) == len(b.Names) {
		column := "y"
		if len(others) > 0 {
			column = expr.Source.Name(others[0], 0)
		}
		return fmt.Errorf("no state or quantity of the form (%s) is a column of the table (%s); rename one, or add a line such as %s = %s",
			words.First(6, hidden), words.First(6,
				b.Columns.Names), column, source(mention{Token: expr.Token{Text: b.likelyMeasured()}}))
	}
	for _, s := range slices.Concat(b.rates, b.definitions) {
		near := words.Nearest(s.Text, others)
		if near != "" && !slices.Contains(b.Columns.Names, s.Text) {
			b.warn("%s is not measured, as the table has no such column; if it is the column %s, spell it so",
				s.Text, near)
		}
	}
	return nil
}

// likelyMeasured returns the first definition that no formula uses, or else the first state.
func (f *Form) likelyMeasured() string {
	all := slices.Concat(f.rates, f.definitions, f.starts)
	for _, d := range f.definitions {
		isIt := func(symbol int) bool { return f.names[symbol].key() == d.key() }
		if !slices.ContainsFunc(all, func(s statement) bool { return s.formula.Uses(isIt) }) {
			return d.Text
		}
	}
	return f.rates[0].Text
}

func (b *Bound) warn(format string, args ...any) {
	b.Warnings = append(b.Warnings, fmt.Sprintf(format, args...))
}

var powerOfE = regexp.MustCompile(`^[^#]*\be\s*(\^|\*\*)`)

// isTime reports whether a name that the form does not define stands for time.
func (b *Bound) isTime(name string) bool { return name == timeName || name == b.Columns.Time }

func (b *Bound) setInputsAndConstants() {
	addInput := func(name string, kind model.InputKind) {
		if !slices.Contains(b.Names[b.Layout.Outputs():], name) {
			b.Names, b.arguments, b.Kinds = append(b.Names, name), append(b.arguments, name), append(b.Kinds, kind)
			b.Layout.Inputs++
		}
	}
	for _, name := range b.Columns.Inputs {
		addInput(name, b.Columns.Kinds[name])
	}
	for i, m := range b.names {
		name, guess := m.key(), find(b.guesses, m.key())
		switch {
		case guess != nil && !b.used[i]:
			b.warn("%s has a guess, but nothing that is measured depends on it", name)
		case !b.used[i], b.isState(m), find(b.definitions, name) != nil:
		case guess != nil:
			b.addConstant(*guess)
		case b.isTime(name):
			addInput(b.Columns.Time, model.Time)
			if slices.Contains(b.Columns.Names, name) {
				b.warn("%s is time in a form, and not the column of that name; to use the column, rename it", name)
			}
		case slices.Contains(b.Columns.Names, name):
			addInput(name, b.Columns.Kinds[name])
		case name == "pi" || name == "π":
			b.addConstant(statement{mention: m, guess: math.Pi, lower: math.Pi, upper: math.Pi, bounded: true})
		default:
			b.addConstant(statement{mention: m, guess: math.NaN(), upper: model.Unbounded})
			if name == "e" && slices.ContainsFunc(b.lines, powerOfE.MatchString) {
				b.warn("e was taken for a constant to estimate; for the exponential function, write exp(…)")
			}
			near := words.Nearest(name, append([]string{b.Columns.Time}, b.Columns.Names...))
			if near != "" && b.state(near) == nil {
				b.warn("%s was taken for a constant to estimate; if it is the column %s, spell it so", name, near)
			} else if near != "" && len(name) > 1 {
				b.warn("%s was taken for a constant to estimate; if it is the state %s, spell it so", name, near)
			}
		}
	}
}

func (b *Bound) addConstant(s statement) {
	c := model.Constant{
		Name: s.Text, Value: s.guess, Lower: s.lower, Upper: s.upper, ByRun: s.byRun && !b.Columns.OneRun,
	}
	unguessed := math.IsNaN(s.guess)
	c.Log = (unguessed || s.guess > 0) && (!s.bounded || s.lower >= 0)
	if c.Log {
		c.Lower = max(c.Lower, 0)
	}
	if unguessed {
		c.Value = min(max(1, c.Lower), c.Upper)
		b.Unguessed = append(b.Unguessed, c.Name)
	}
	b.Constants = append(b.Constants, c)
}

// hiddenUnits returns the width of the network of so many arguments.
func hiddenUnits(arguments int) int { return min(3+2*arguments, 16) }

func (b *Bound) setUnknowns() {
	for _, k := range b.calls {
		n := len(b.unknowns[k].node.Args)
		u := Unknown{
			Terms:     b.unknowns[k].Text == termsCall,
			Arguments: n,
			First:     len(b.Constants),
			Inner:     hiddenUnits(n) * (n + 1),
		}
		u.Count = u.Inner + hiddenUnits(n) + n + 1
		for i := range min(u.Count, MaxConstants+1) {
			c := model.Free(fmt.Sprintf("network%d_%d", len(b.Unknowns)+1, i+1), 0)
			c.Weight = true
			b.Constants = append(b.Constants, c)
		}
		b.Unknowns = append(b.Unknowns, u)
	}
}

func (b *Bound) setNoise() error {
	outputs := b.Names[:b.Layout.Outputs()]
	b.Noise = make([]noise.Kind, len(outputs))
	for _, s := range b.noises {
		name := s.key()
		switch j := slices.Index(outputs, name); {
		case j >= 0 && slices.Contains(b.Columns.Names, name):
			b.Noise[j] = s.noise
		case b.isState(s.mention) || find(b.definitions, name) != nil:
			b.warn("%s has a kind of noise, but the table has no such column", name)
		default:
			return b.errorf(s.mention, "the form does not say what %s is; give the noise of one of %s",
				source(s.mention), strings.Join(outputs[:min(len(outputs), 8)], ", "))
		}
	}
	return nil
}

// CheckStarts reports whether the starts suit runs whose first rows are at these times.
func (b *Bound) CheckStarts(runs []string, firsts []float64) error {
	zero := slices.IndexFunc(b.starts, func(s statement) bool { return s.fromZero })
	other := slices.IndexFunc(b.starts, func(s statement) bool { return !s.fromZero })
	for r := 0; r < len(runs) && zero >= 0; r++ {
		s := b.starts[zero]
		switch {
		case firsts[r] < 0:
			return b.errorf(s.mention,
				"run %s has a row before time zero; write %s(start), or count time from its first row", runs[r], source(s.mention))
		case firsts[r] > 0 && other >= 0:
			return b.errorf(b.starts[other].mention,
				"line %d starts at time zero, but run %s at %v; write all the starts in one way",
				s.line+1, runs[r], firsts[r])
		}
	}
	return nil
}
