package field

import (
	"errors"
	"math"

	"github.com/odecal/odecal/odecal/internal/refine"
)

// A Known is a function that the user wrote, with named parameters.
type Known struct {
	Name    string    `json:"name"`
	Version string    `json:"version,omitempty"`
	Names   []string  `json:"names"` // of the parameters
	Params  []float64 `json:"params"`
	Lower   []float64 `json:"lower"` // -math.MaxFloat64 for no bound, as a file holds no infinity
	Upper   []float64 `json:"upper"`

	// Small is, for each argument and then each parameter, the size below which its step for a derivative shrinks no further.
	Small []float64 `json:"small"`

	// Func is not stored.
	Func func(rates, state, params []float64) `json:"-"`
}

func (k *Known) validate(arguments int) error {
	if n := len(k.Params); len(k.Names) != n || len(k.Lower) != n || len(k.Upper) != n || len(k.Small) != arguments+n {
		return errors.New("a form's parameters do not fit the model")
	}
	return nil
}

// evaluator takes derivatives by central differences, or on one side at a bound or where the function ends.
func (k *Known) evaluator(arguments, outputs int) refine.Evaluator {
	at := make([]float64, arguments)
	for i, v := range k.Params {
		at = append(at, min(max(v, k.Lower[i]), k.Upper[i]))
	}
	scratch, above, below := make([]float64, len(at)), make([]float64, outputs), make([]float64, outputs)
	// The function gets copies, so it does no harm by changing them.
	call := func(dst []float64, a int, step float64) {
		copy(scratch, at)
		scratch[a] += step
		clear(dst)
		k.Func(dst, scratch[:arguments:arguments], scratch[arguments:])
	}
	differentiate := func(dst, derivatives []float64, first, n int) {
		for a := first; a < first+n && derivatives != nil; a++ {
			up := 1e-5 * (math.Abs(at[a]) + k.Small[a])
			down := up
			if p := a - arguments; p >= 0 {
				up, down = min(up, k.Upper[p]-at[a]), min(down, at[a]-k.Lower[p])
			}
			call(above, a, up)
			call(below, a, -down)
			for j, middle := range dst {
				slope := (above[j] - below[j]) / (up + down)
				if math.IsNaN(below[j]) {
					slope = (above[j] - middle) / up
				} else if math.IsNaN(above[j]) {
					slope = (middle - below[j]) / down
				}
				derivatives[j*n+a-first] = slope
			}
		}
	}
	return func(dst, dz, dparams, z []float64) {
		copy(at, z[:arguments])
		call(dst, 0, 0)
		differentiate(dst, dz, 0, arguments)
		differentiate(dst, dparams, arguments, len(k.Params))
	}
}

// Known returns the user's function if f is one, and otherwise nil.
func (f Field) Known() *Known {
	if len(f.Parts) != 1 {
		return nil
	}
	return f.Parts[0].Known
}
