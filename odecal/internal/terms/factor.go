package terms

import "math"

// A Kind is a function of one argument.
type Kind string

// The kinds of factor, with K, n, a, c, w, ω and φ their inner constants.
const (
	Power    Kind = "power"    // x^Power
	Drag     Kind = "drag"     // x|x|
	Root     Kind = "root"     // √x, odd about zero and straight within Origin of it
	Real     Kind = "real"     // x^n, odd about zero
	Saturate Kind = "saturate" // 1/(K^Power + x^Power)
	Hill     Kind = "hill"     // x^n/(K^n + x^n)
	Logistic Kind = "logistic" // 1/(1 + exp(-a(x - c)))
	Tanh     Kind = "tanh"     // tanh(x/w)
	Exp      Kind = "exp"      // exp(a(x - Origin))
	Log      Kind = "log"      // log(x/K)
	Sin      Kind = "sin"      // sin x
	Cos      Kind = "cos"      // cos x
	Sine     Kind = "sine"     // sin ωx
	Wave     Kind = "wave"     // sin(ω(x - Origin) + φ)
	User     Kind = "user"     // a Go function of Args
)

// logarithmic tells, for each kind, which of its inner constants are positive and fitted as logarithms.
var logarithmic = map[Kind][]bool{
	Power: nil, Drag: nil, Root: nil, Sin: nil, Cos: nil, User: nil,
	Real: {true}, Saturate: {true}, Hill: {true, true}, Logistic: {false, false}, Tanh: {true},
	Exp: {false}, Log: {true}, Sine: {true}, Wave: {true, false},
}

// A Factor is a function of one of f's arguments, or of the first of two minus the second.
type Factor struct {
	Kind    Kind      `json:"kind"`
	Args    []int     `json:"args"`
	Power   int       `json:"power,omitempty"`
	Origin  float64   `json:"origin,omitempty"`
	Inner   []float64 `json:"inner,omitempty"`
	Name    string    `json:"name,omitempty"` // of a user's function
	Version string    `json:"version,omitempty"`

	// Func is the user's function. It is not stored.
	Func func(args ...float64) float64 `json:"-"`
}

// At returns the factor's value at z.
func (f *Factor) At(z []float64) float64 {
	if f.Kind == User {
		return f.user(z, -1, 0)
	}
	v, _, _ := f.eval(f.argument(z))
	return v
}

func (f *Factor) argument(z []float64) float64 {
	if len(f.Args) == 2 {
		return z[f.Args[0]] - z[f.Args[1]]
	}
	return z[f.Args[0]]
}

// user calls the user's function with argument k moved by step.
func (f *Factor) user(z []float64, k int, step float64) float64 {
	args := make([]float64, len(f.Args))
	for i, a := range f.Args {
		if args[i] = z[a]; i == k {
			args[i] += step
		}
	}
	return f.Func(args...)
}

// eval returns the value at x, and its derivatives by x and by the inner parameters.
func (f *Factor) eval(x float64) (v, dx float64, inner [2]float64) {
	switch f.Kind {
	case Power:
		if f.Power < 0 {
			return 1 / x, -1 / (x * x), inner
		}
		below := power(x, f.Power-1)
		return below * x, float64(f.Power) * below, inner
	case Sin:
		sin, cos := math.Sincos(x)
		return sin, cos, inner
	case Cos:
		sin, cos := math.Sincos(x)
		return cos, -sin, inner
	case Saturate:
		n, below, k := float64(f.Power), power(x, f.Power-1), power(f.Inner[0], f.Power)
		v = 1 / (k + below*x)
		return v, -n * below * v * v, [2]float64{-n * k * v * v}
	case Drag:
		return x * math.Abs(x), 2 * math.Abs(x), inner
	case Root:
		square := x*x + f.Origin*f.Origin
		scale := 1 / math.Sqrt(math.Sqrt(square))
		return x * scale, scale * (1 - x*x/(2*square)), inner
	case Real:
		log := math.Log(math.Abs(x) + 1e-300)
		v = math.Copysign(math.Exp(f.Inner[0]*log), x)
		return v, f.Inner[0] * math.Abs(v) / (math.Abs(x) + 1e-300), [2]float64{f.Inner[0] * log * v}
	case Hill:
		if x <= 0 {
			return 0, 0, inner
		}
		n, log := f.Inner[1], math.Log(x/f.Inner[0])
		v = 1 / (1 + math.Exp(-n*log))
		slope := n * v * (1 - v)
		return v, slope / x, [2]float64{-slope, slope * log}
	case Logistic:
		a, u := f.Inner[0], x-f.Inner[1]
		v = 1 / (1 + math.Exp(-a*u))
		slope := v * (1 - v)
		return v, a * slope, [2]float64{u * slope, -a * slope}
	case Tanh:
		v = math.Tanh(x / f.Inner[0])
		dx = (1 - v*v) / f.Inner[0]
		return v, dx, [2]float64{-x * dx}
	case Exp:
		v = math.Exp(f.Inner[0] * (x - f.Origin))
		return v, f.Inner[0] * v, [2]float64{(x - f.Origin) * v}
	case Log:
		return math.Log(x / f.Inner[0]), 1 / x, [2]float64{-1}
	case Sine, Wave:
		angle, phase := f.Inner[0]*(x-f.Origin), 0.0
		if f.Kind == Wave {
			phase = f.Inner[1]
		}
		sin, cos := math.Sincos(angle + phase)
		return sin, f.Inner[0] * cos, [2]float64{angle * cos, cos}
	}
	return math.NaN(), math.NaN(), inner
}

func power(x float64, n int) float64 {
	v := 1.0
	for range n {
		v *= x
	}
	return v
}
