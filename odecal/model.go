package odecal

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// A Model is a fitted differential equation. It evaluates in plain Go, and is safe for concurrent use.
type Model struct {
	c      *modelContent
	layout states.Layout
}

// modelContent is what a model file holds.
type modelContent struct {
	Observations stored `json:"observations"` // the variables, then the inputs
	Order        int    `json:"order"`
	Inputs       int    `json:"inputs"`
	learn.Result
	Ends       []learn.State `json:"ends"`       // of each run, as smoothed
	Bandwidths [][]float64   `json:"bandwidths"` // by series and derivative
	Region     [][2]float64  `json:"region"`     // the range of each argument of f in the data
	Record     Record        `json:"record"`
}

// Variables returns the variables that have an equation.
func (m *Model) Variables() []string {
	return slices.Clone(m.c.Observations.Names[:m.layout.Variables])
}

// Inputs returns the measured drivers, which have no equation.
func (m *Model) Inputs() []string { return slices.Clone(m.c.Observations.Names[m.layout.Variables:]) }

// Order returns the derivative that f gives.
func (m *Model) Order() int { return m.layout.Order }

// Arguments returns the names of f's arguments: the variables, then all their
// first derivatives, and so on below the order, then the inputs.
func (m *Model) Arguments() []string { return argumentNames(m.c.Observations.Names, m.layout) }

// Clock returns how the model's times are read.
func (m *Model) Clock() series.Clock { return m.c.Observations.Clock }

// Observations returns a copy of what the model was fitted to.
func (m *Model) Observations() *series.Observations {
	return cloneObservations(m.c.Observations.Observations)
}

// Training returns the losses of the model's network as it trained, or nil if it has none.
func (m *Model) Training() []gomlxmodel.Loss { return slices.Clone(m.c.Training) }

// Record returns what produced the model.
func (m *Model) Record() Record { return m.c.Record }

// Warnings returns what qualifies the model.
func (m *Model) Warnings() []string { return slices.Clone(m.c.Warnings) }

// Eval returns f at one state, given in the order of [Model.Arguments].
func (m *Model) Eval(state ...float64) ([]float64, error) { return m.eval(nil, state) }

// eval returns f, and writes its Jacobian unless that is nil.
func (m *Model) eval(jacobian, state []float64) ([]float64, error) {
	if len(state) != m.layout.Len() {
		return nil, fmt.Errorf("f takes %d values (%s), not %d", m.layout.Len(), some(m.Arguments()), len(state))
	}
	rates := make([]float64, m.layout.Variables)
	if err := try(func() { m.field().Evaluator(m.layout)(rates, jacobian, nil, state) }); err != nil {
		return nil, err
	}
	return rates, nil
}

func (m *Model) field() field.Field { return m.c.Members[0].Field }

// measured reports whether a variable has any measurement.
func (m *Model) measured(variable int) bool {
	return slices.ContainsFunc(m.c.Observations.Runs, func(run series.Run) bool { return run.Series[variable].Len() > 0 })
}

// Rates returns f at the state in each row of the query, whose columns must
// include [Model.Arguments]. A row with a blank among them is answered with blanks.
func (m *Model) Rates(query *series.Table) (*series.Table, error) {
	if err := query.Validate(); err != nil {
		return nil, err
	}
	columns, err := columnsOf(query, m.Arguments())
	if err != nil {
		return nil, err
	}
	out := blankTable(query, columnNames(m.Variables(), m.layout.Order, m.layout.Order))
	z, rates, blanks := make([]float64, len(columns)), make([]float64, m.layout.Variables), 0
	f := m.field().Evaluator(m.layout)
	for i := range query.Len() {
		for a, column := range columns {
			z[a] = column[i]
		}
		if slices.ContainsFunc(z, math.IsNaN) {
			blanks++
			continue
		}
		if err := try(func() { f(rates, nil, nil, z) }); err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
		for j, v := range rates {
			out.Columns[j][i] = v
		}
	}
	if blanks > 0 {
		out.Warnings = append(out.Warnings, fmt.Sprintf("%d of %d rows lack part of the state, and are left blank", blanks, query.Len()))
	}
	return out, nil
}

// columnsOf returns the named columns, or an error that lists those missing.
func columnsOf(t *series.Table, names []string) ([][]float64, error) {
	at := make(map[string][]float64, len(t.Names))
	for j, name := range t.Names {
		at[name] = t.Columns[j]
	}
	var missing []string
	columns := make([][]float64, len(names))
	for j, name := range names {
		if columns[j] = at[name]; columns[j] == nil {
			missing = append(missing, name)
		}
	}
	if missing != nil {
		return nil, fmt.Errorf("the table lacks columns that the model needs: %s", some(missing))
	}
	return columns, nil
}

// valuesOf returns the value of each name, or an error if one is missing, unknown or not finite.
func valuesOf(given map[string]float64, names []string, what string) ([]float64, error) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("%q is not among the model's %s (%s)", name, what, cmp.Or(some(names), "it has none"))
		}
	}
	values := make([]float64, len(names))
	for i, name := range names {
		v, ok := given[name]
		if values[i] = v; !ok || !num.Finite(v) {
			return nil, fmt.Errorf("give a finite value for %q, as for each of the model's %s (%s)", name, what, some(names))
		}
	}
	return values, nil
}

// blankTable returns a table with the query's rows, and blank columns of the given names.
func blankTable(query *series.Table, names []string) *series.Table {
	out := &series.Table{Clock: query.Clock, Runs: slices.Clone(query.Runs), Times: slices.Clone(query.Times), Names: names}
	for range names {
		out.Columns = append(out.Columns, slices.Repeat([]float64{math.NaN()}, query.Len()))
	}
	return out
}
