package terms

import (
	"math"
	"slices"
	"testing"
)

// everyKind returns a system with a term of each kind, and its first output written out by hand.
func everyKind() (*System, func(x, y float64) float64) {
	f := func(kind Kind, power int, inner ...float64) Factor {
		return Factor{Kind: kind, Args: []int{0}, Power: power, Inner: inner}
	}
	y, s := Factor{Kind: Power, Args: []int{1}, Power: 2}, &System{}
	for _, factor := range []Factor{
		f(Power, 3), f(Power, -1), f(Drag, 0), f(Root, 0), f(Real, 0, 1.3), f(Saturate, 2, 0.5), f(Hill, 0, 0.9, 3), f(Logistic, 0, 2, 0.4),
		f(Tanh, 0, 0.7), f(Exp, 0, -0.6), f(Log, 0, 2), f(Sin, 0), f(Cos, 0), f(Sine, 0, 2), f(Wave, 0, 3, 1), {Kind: Sin, Args: []int{0, 1}},
		{Kind: User, Name: "g", Args: []int{1, 0}, Origin: 1, Func: func(v ...float64) float64 { return math.Atan2(v[0], v[1]) }},
	} {
		s.Add(0, Term{factor, y}, 1)
		s.Add(1, Term{factor, y}, -0.5)
	}
	return s, func(x, y float64) float64 {
		return y * y * (x*x*x + 1/x + x*x + math.Sqrt(x) + math.Pow(x, 1.3) + 1/(0.25+x*x) + x*x*x/(0.729+x*x*x) + 1/(1+math.Exp(0.8-2*x)) +
			math.Tanh(x/0.7) + math.Exp(-0.6*x) + math.Log(x/2) + math.Sin(x) + math.Cos(x) + math.Sin(2*x) + math.Sin(3*x+1) + math.Sin(x-y) + math.Atan2(y, x))
	}
}

func TestValuesAndDerivatives(t *testing.T) {
	s, want := everyKind()
	z, params := []float64{1.2, -0.8}, s.Params()
	f, dz, dparams := make([]float64, 2), make([]float64, 4), make([]float64, 2*len(params))
	s.Evaluator()(f, dz, dparams, z)
	if err := s.Validate(2, 2); err != nil || math.Abs(f[0]-want(z[0], z[1])) > 1e-12 {
		t.Errorf("f = %v, want %v; %v", f[0], want(z[0], z[1]), err)
	}
	all, derivatives := slices.Concat(z, params), slices.Concat(dz[2:], dparams[len(params):])
	for i, got := range derivatives {
		at := func(step float64) float64 {
			moved := slices.Clone(all)
			moved[i] += step
			s.WithParams(moved[2:]).Evaluator()(f, nil, nil, moved[:2])
			return f[1]
		}
		if want := (at(1e-6) - at(-1e-6)) / 2e-6; math.Abs(got-want) > 1e-6 {
			t.Errorf("derivative %d is %v, want %v", i, got, want)
		}
	}
}

func TestWriting(t *testing.T) {
	term := Term{{Kind: Power, Args: []int{0}, Power: 1}, {Kind: Power, Args: []int{1}, Power: 2}, {Kind: Saturate, Args: []int{0}, Power: 2, Inner: []float64{3}}}
	for style, want := range map[Style]string{
		Text:  `2e-07·x·[a+b_}\]'^2/(9 + x^2)`,
		LaTeX: `\frac{2\times 10^{-7}\,x\,{\text{a+b\_\}\textbackslash{}}'}^{2}}{9 + {x}^{2}}`,
	} {
		if got := style.Term(style.Number(2e-7), term, []string{style.Name("x", 0), style.Name(`a+b_}\`, 1)}); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestLargeConstantsReadAsFitted(t *testing.T) {
	for _, c := range []struct {
		style Style
		f     Factor
		want  string
	}{
		{LaTeX, Factor{Kind: Log, Inner: []float64{12340}}, `\log\left(x/\left(1.234\times 10^{4}\right)\right)`},
		{LaTeX, Factor{Kind: Tanh, Inner: []float64{2e-5}}, `\tanh\left(x/\left(2\times 10^{-5}\right)\right)`},
		{LaTeX, Factor{Kind: Hill, Inner: []float64{2e4, 3}}, `\frac{{x}^{3}}{{\left(2\times 10^{4}\right)}^{3} + {x}^{3}}`},
		{Text, Factor{Kind: Exp, Origin: 101325.26, Inner: []float64{0.03}}, "exp(0.03·(x - 101325.3))"},
	} {
		c.f.Args = []int{0}
		if got := c.style.Term("", Term{c.f}, []string{"x"}); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}
