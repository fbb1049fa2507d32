package form

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/odecal/odecal/odecal/internal/expr"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/terms"
)

// Guess returns the statement that gives a constant its present value as a guess.
func Guess(c model.Constant) string {
	number := func(v float64) string {
		if math.Abs(v) >= model.Unbounded {
			return strings.TrimPrefix(strings.ToLower(fmt.Sprint(math.Inf(int(math.Copysign(1, v))))), "+")
		}
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	name := expr.Source.Name(c.Name, 0)
	if c.Fixed() {
		return name + " = " + number(c.Value)
	}
	text := name + " ~ " + number(c.Value)
	if c.Log {
		c.Lower = max(c.Lower, 0)
	}
	// Without bounds, a positive guess keeps the constant positive and any other leaves it free.
	implied := c.Upper >= model.Unbounded && (c.Log && c.Lower == 0 || c.Value <= 0 && c.Lower <= -model.Unbounded)
	if !implied {
		text += " in [" + number(c.Lower) + ", " + number(c.Upper) + "]"
	}
	if c.ByRun {
		text += ", by run"
	}
	return text
}

// WithTerms returns the form with a sum of terms in place of the k-th of its Unknowns.
// The sum's constants get names of their own, and guesses within the bounds of their parameters.
func (b *Bound) WithTerms(k int, sum *terms.System, lower, upper []float64) (*Bound, error) {
	var names, guesses []string
	for _, m := range b.names {
		names = append(names, source(m))
	}
	described, number := sum.Constants(), 0
	constants := expr.Syms(len(names), len(described))
	for i, d := range described {
		c := model.Constant{Value: d.Value, Log: d.Positive, Lower: lower[i], Upper: upper[i]}
		if c.Log {
			c.Lower, c.Upper = math.Exp(c.Lower), math.Exp(c.Upper)
		}
		for taken := true; taken; {
			number++
			c.Name = "c" + strconv.Itoa(number)
			_, taken = b.index[c.Name]
			taken = taken || slices.Contains(b.Columns.Names, c.Name)
		}
		names, guesses = append(names, c.Name), append(guesses, Guess(c))
	}

	// The sum takes its arguments as the first symbols, so its constants go after those until the arguments are put in.
	at := b.unknowns[b.calls[k]]
	formula := sum.Formulas(1,
		expr.Syms(len(at.node.Args), len(constants)))[0].Substitute(slices.Concat(at.node.Args, constants))
	lines, text := slices.Clone(b.lines), expr.Source.Format(formula, names)
	before, after := lines[at.line][:at.From], lines[at.line][at.end:]
	rest := strings.TrimSpace(after)
	if !strings.HasSuffix(strings.TrimSpace(before), " =") || rest != "" && rest[0] != '#' {
		text = "(" + text + ")"
	}
	lines[at.line] = before + text + after
	f, err := Parse(strings.TrimRight(strings.Join(lines, "\n"), "\n") + "\n" + strings.Join(guesses, "\n"))
	if err != nil {
		return nil, err
	}
	columns := b.Columns
	columns.Inputs, columns.Kinds = b.Names[b.Layout.Outputs():], map[string]model.InputKind{}
	for u, name := range columns.Inputs {
		columns.Kinds[name] = b.Kinds[u]
	}
	return f.Bind(columns)
}

// renamed returns the form with some names replaced by others.
func (f *Form) renamed(to map[string]string) (*Form, error) {
	lines := slices.Clone(f.lines)
	for i, line := range lines {
		tokens, _ := expr.Scan(line) // it has been scanned before
		for _, t := range slices.Backward(tokens) {
			if name, ok := to[t.Text]; ok && t.Kind == expr.Word {
				line = line[:t.From] + expr.Source.Name(name, t.Primes) + line[t.To:]
			}
		}
		lines[i] = line
	}
	return Parse(strings.Join(lines, "\n"))
}
