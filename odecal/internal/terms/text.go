package terms

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Style is a way to write mathematics.
type Style struct {
	latex bool
}

// The styles.
var (
	Text  = Style{}
	LaTeX = Style{true}
)

func (s Style) either(text, latex string) string {
	if s.latex {
		return latex
	}
	return text
}

var latexText = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "\n", " ", "\r", " ")

// Name writes a user's name for a variable, with primes for a derivative, so that it cannot be read as mathematics.
func (s Style) Name(name string, derivative int) string {
	primes := strings.Repeat("'", derivative)
	switch {
	case s.latex && len(name) == 1 && unicode.IsLetter(rune(name[0])):
		return name + primes
	case s.latex:
		return `\text{` + latexText.Replace(name) + "}" + primes
	case strings.ContainsAny(name, "+-*/^()=·|"), strings.IndexFunc(name, unicode.IsDigit) == 0:
		return "[" + name + "]" + primes
	}
	return name + primes
}

// Number writes v to four significant digits.
func (s Style) Number(v float64) string { return s.digits(v, 4) }

func (s Style) digits(v float64, count int) string {
	text := strconv.FormatFloat(v, 'g', count, 64)
	if mantissa, exponent, ok := strings.Cut(text, "e"); ok && s.latex {
		n, _ := strconv.Atoi(exponent) // it was just written
		return mantissa + `\times 10^{` + strconv.Itoa(n) + "}"
	}
	return text
}

// operand writes a number that is divided by or raised, so that a power of ten stays with it.
func (s Style) operand(v float64) string {
	text := s.Number(v)
	if strings.Contains(text, `\times`) {
		return s.group(text)
	}
	return text
}

// plus writes " + v" or " - |v|", and nothing for zero. The sum will be multiplied
// by scale, so it takes more digits where that would magnify the rounding.
func (s Style) plus(v, scale float64) string {
	count := 4 + int(math.Log10(min(max(1, math.Abs(v*scale)), 1e12)))
	switch {
	case v < 0:
		return " - " + s.digits(-v, count)
	case v > 0:
		return " + " + s.digits(v, count)
	}
	return ""
}

func (s Style) dot() string { return s.either("·", `\,`) }

func (s Style) group(x string) string { return s.either("("+x+")", `\left(`+x+`\right)`) }

func (s Style) call(function, x string) string { return s.either(function, `\`+function) + s.group(x) }

func (s Style) raise(x, n string) string {
	if n == "1" {
		return x
	}
	return s.either(x+"^"+n, "{"+x+"}^{"+n+"}")
}

// constant writes K^n as one number.
func (s Style) constant(k float64, n float64) string { return s.Number(math.Pow(k, n)) }

// factor writes a factor as what multiplies and what divides. Either may be empty.
func (s Style) factor(f Factor, names []string) (above, below string) {
	if f.Kind == User {
		args := make([]string, len(f.Args))
		for i, a := range f.Args {
			args[i] = names[a]
		}
		return s.Name(f.Name, 0) + s.group(strings.Join(args, ", ")), ""
	}
	x := names[f.Args[0]]
	if len(f.Args) == 2 {
		x += " - " + names[f.Args[1]]
	}
	from := func(origin float64) string {
		if origin == 0 {
			return x
		}
		return s.group(x + s.plus(-origin, f.Inner[0]))
	}
	switch f.Kind {
	case Power:
		if f.Power < 0 {
			return "", x
		}
		return s.raise(x, strconv.Itoa(f.Power)), ""
	case Drag:
		return x + s.dot() + "|" + x + "|", ""
	case Root:
		return s.either("sqrt("+x+")", `\sqrt{`+x+"}"), ""
	case Real:
		return s.raise(x, s.Number(f.Inner[0])), ""
	case Saturate:
		return "", s.constant(f.Inner[0], float64(f.Power)) + " + " + s.raise(x, strconv.Itoa(f.Power))
	case Hill:
		xn := s.raise(x, s.Number(f.Inner[1]))
		return xn, s.raise(s.operand(f.Inner[0]), s.Number(f.Inner[1])) + " + " + xn
	case Logistic:
		return "", "1 + " + s.call("exp", s.Number(-f.Inner[0])+s.dot()+from(f.Inner[1]))
	case Tanh:
		return s.call("tanh", x+"/"+s.operand(f.Inner[0])), ""
	case Exp:
		return s.call("exp", s.Number(f.Inner[0])+s.dot()+from(f.Origin)), ""
	case Log:
		return s.call("log", x+"/"+s.operand(f.Inner[0])), ""
	case Sine:
		return s.call("sin", s.Number(f.Inner[0])+s.dot()+x), ""
	case Wave:
		return s.call("sin", s.Number(f.Inner[0])+s.dot()+from(f.Origin)+s.plus(math.Remainder(f.Inner[1], 2*math.Pi), 1)), ""
	}
	return s.call(string(f.Kind), x), ""
}

// Term writes a term, after a coefficient unless that is empty. names are the arguments' as [Style.Name] writes them.
func (s Style) Term(coefficient string, t Term, names []string) string {
	var above, below []string
	if coefficient != "" {
		above = append(above, coefficient)
	}
	for _, f := range t {
		a, b := s.factor(f, names)
		if a != "" {
			above = append(above, a)
		}
		if b != "" && f.Kind != Power && (!s.latex || len(t) > 1 && slices.ContainsFunc(t, divides(f))) {
			b = s.group(b)
		}
		if b != "" {
			below = append(below, b)
		}
	}
	top := cmp.Or(strings.Join(above, s.dot()), "1")
	if below == nil {
		return top
	}
	return s.either(top+"/"+strings.Join(below, "/"), `\frac{`+top+"}{"+strings.Join(below, s.dot())+"}")
}

// divides returns a test for the factors other than f that have a denominator.
func divides(f Factor) func(Factor) bool {
	return func(g Factor) bool {
		return (g.Kind != f.Kind || g.Args[0] != f.Args[0]) && (g.Power < 0 || g.Kind == Saturate || g.Kind == Hill || g.Kind == Logistic)
	}
}

// Order returns the entries of an output, the simplest term first.
func (s *System) Order(output int) []int {
	var entries []int
	for i, e := range s.Entries {
		if e.Output == output {
			entries = append(entries, i)
		}
	}
	weight := func(i int) (w int) {
		for _, f := range s.Terms[s.Entries[i].Term] {
			if w += 100*max(f.Power, 1) + f.Args[0]; f.Kind != Power {
				w += 1000
			}
		}
		return w
	}
	slices.SortStableFunc(entries, func(a, b int) int { return weight(a) - weight(b) })
	return entries
}

// Summands writes each term of an output with its sign, as in " - 0.5·x".
func (s *System) Summands(style Style, output int, names []string) []string {
	var out []string
	for _, i := range s.Order(output) {
		e, sign := s.Entries[i], " + "
		if e.Coefficient < 0 {
			sign = " - "
		}
		out = append(out, sign+style.Term(style.Number(math.Abs(e.Coefficient)), s.Terms[e.Term], names))
	}
	return out
}

// A Constant is a fitted number, with its standard error or NaN.
type Constant struct {
	Name          string
	Value, StdErr float64
}

var innerNames = map[Kind][]string{
	Real: {"exponent"}, Saturate: {"half-saturation level"}, Hill: {"half-saturation level", "exponent"}, Logistic: {"steepness", "midpoint"},
	Tanh: {"width"}, Exp: {"rate"}, Log: {"reference level"}, Sine: {"frequency"}, Wave: {"frequency", "phase"},
}

// Constants returns an entry's coefficient, and then the inner constants of its term.
func (s *System) Constants(entry int) []Constant {
	stdErr := func(param int) float64 {
		if len(s.StdErrs) == 0 {
			return math.NaN()
		}
		return s.StdErrs[param]
	}
	e, param := s.Entries[entry], len(s.Entries)
	for _, t := range s.Terms[:e.Term] {
		param += t.Inner()
	}
	constants := []Constant{{"coefficient", e.Coefficient, stdErr(entry)}}
	for _, f := range s.Terms[e.Term] {
		for i, v := range f.Inner {
			c := Constant{innerNames[f.Kind][i], v, stdErr(param)}
			if param++; logarithmic[f.Kind][i] {
				c.StdErr *= v
			}
			constants = append(constants, c)
		}
	}
	return constants
}
