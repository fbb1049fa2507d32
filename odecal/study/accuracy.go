package study

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// Accuracy holds the four measures of Li et al. (2024). With e(t) the fitted f
// minus the true f, M1 is ∫‖e‖₂ dt and M3 is max_j ∫|e_j| dt. Both take the
// fitted f at the true state; M2 and M4 take it at the smoothed state.
type Accuracy struct{ M1, M2, M3, M4 float64 }

// MeasureAccuracy compares a model with the truth along one run. Both tables
// have the same ascending times, and the model's arguments as columns. The truth
// also has the derivatives that f gives.
func MeasureAccuracy(model *odecal.Model, truth, smoothed *series.Table) (Accuracy, error) {
	if model == nil {
		return Accuracy{}, errors.New("the model is nil")
	}
	return accuracy(model.Rates, truth, smoothed)
}

// A rateFunc returns a fitted f at the states in a table's rows.
type rateFunc func(states *series.Table) (*series.Table, error)

func accuracy(f rateFunc, truth, smoothed *series.Table) (Accuracy, error) {
	if err := errors.Join(truth.Validate(), smoothed.Validate()); err != nil {
		return Accuracy{}, err
	}
	if len(truth.Times) < 2 || !slices.IsSorted(truth.Times) || !slices.Equal(truth.Times, smoothed.Times) {
		return Accuracy{}, errors.New("the true and the smoothed states need the same two or more ascending times")
	}
	atTrue, errTrue := integrals(f, truth, truth)
	atSmoothed, errSmoothed := integrals(f, smoothed, truth)
	if err := cmp.Or(errTrue, errSmoothed); err != nil {
		return Accuracy{}, err
	}
	return Accuracy{M1: atTrue.norm, M2: atSmoothed.norm, M3: atTrue.worst, M4: atSmoothed.worst}, nil
}

// errorIntegrals are ∫‖e‖₂ dt, max_j ∫|e_j| dt and ∫‖e‖₂² dt.
type errorIntegrals struct{ norm, worst, squared float64 }

func integrals(f rateFunc, states, truth *series.Table) (errorIntegrals, error) {
	rates, err := f(states)
	if err != nil {
		return errorIntegrals{}, err
	}
	var total errorIntegrals
	norms := make([]float64, truth.Len())
	for j, name := range rates.Names {
		want, e := truth.Column(name), slices.Clone(rates.Columns[j])
		if want == nil {
			return errorIntegrals{}, fmt.Errorf("the truth has no column %q", name)
		}
		for i := range e {
			e[i] = math.Abs(e[i] - want[i])
			norms[i] = math.Hypot(norms[i], e[i])
		}
		total.worst = max(total.worst, integrate.Trapezoidal(truth.Times, e))
	}
	if floats.HasNaN(norms) {
		return errorIntegrals{}, errors.New("a state or a true derivative is blank")
	}
	total.norm = integrate.Trapezoidal(truth.Times, norms)
	floats.Mul(norms, norms)
	total.squared = integrate.Trapezoidal(truth.Times, norms)
	return total, nil
}
