package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/ode"
	"github.com/odecal/odecal/odecal/series"
)

// SimulateOptions control [Model.Simulate].
type SimulateOptions struct {
	// Band, if it is between 0 and 1, adds the columns x_low and x_high for each x. They
	// hold the true solution, without measurement noise, with that probability.
	// [Paper] and [GRADE] models have no bands.
	Band float64

	// RelTol bounds the solver's relative error in each step. Zero means 1e-7.
	RelTol float64
}

// A SimulationError says where a solution ends early.
type SimulationError struct {
	Run, Variable string
	Time          float64
	Err           error // [ode.ErrBlowUp] or [ode.ErrSteps]
	clock         series.Clock
}

func (e *SimulationError) Error() string {
	return fmt.Sprintf("run %s stops at %s %s, in %s: %v", e.Run, e.clock.Label(), formatTime(e.clock, e.Time), e.Variable, e.Err)
}

// formatTime writes a time for a message.
func formatTime(clock series.Clock, t float64) string {
	if clock.Dates && num.Finite(t) {
		return clock.Format(t)
	}
	return fmt.Sprintf("%.10g", t)
}

// Unwrap returns the reason.
func (e *SimulationError) Unwrap() error { return e.Err }

// Simulate solves the equation at the times of the query's rows, and returns the
// variables and their derivatives below the order. Each run starts from the state
// in its first row, and goes forwards or backwards from there. Inputs come from
// their columns, along straight lines between the cells that are not blank. Two rows
// at one time make a step.
//
// If a solution ends early, the table holds the part so far, and the error is a [*SimulationError].
func (m *Model) Simulate(ctx context.Context, query *series.Table, opts SimulateOptions) (*series.Table, error) {
	if err := checkTimes(query, m.Clock()); err != nil {
		return nil, err
	}
	arguments, n := m.Arguments(), m.layout.States()
	columns, err := columnsOf(query, arguments)
	if err != nil {
		return nil, err
	}
	var courses []course
	names, rows := query.ByRun()
	for r, name := range names {
		first, times := rows[r][0], num.Pick(query.Times, rows[r])
		run := course{name: name, from: times[0], times: times}
		for i, column := range columns[:n] {
			if run.state = append(run.state, column[first]); math.IsNaN(column[first]) {
				return nil, fmt.Errorf("run %s starts from row %d, where %s is blank", name, first+1, arguments[i])
			}
		}
		for u, column := range columns[n:] {
			input := inputSeries(times, num.Pick(column, rows[r]))
			if run.inputs = append(run.inputs, input); input.Len() == 0 {
				return nil, fmt.Errorf("run %s has no value of the input %s", name, arguments[n+u])
			}
		}
		courses = append(courses, run)
	}
	return m.follow(ctx, query, courses, opts)
}

// SimulateFrom is [Model.Simulate] for one run, at even times over a span. The start
// has a value for each of [Model.Arguments], and the inputs stay at theirs.
func (m *Model) SimulateFrom(ctx context.Context, start map[string]float64, from, to float64, opts SimulateOptions) (*series.Table, error) {
	const points = 401
	values, err := valuesOf(start, m.Arguments(), "arguments")
	if err != nil {
		return nil, err
	}
	if from == to || !num.Finite(to-from) {
		return nil, fmt.Errorf("cannot simulate from time %v to %v", from, to)
	}
	query := blankTable(&series.Table{Clock: m.Clock(), Times: evenTimes(from, to, points)}, m.Arguments())
	for a, v := range values {
		query.Columns[a][0] = v
	}
	return m.Simulate(ctx, query, opts)
}

// evenTimes returns n times, of which the last is exactly to.
func evenTimes(from, to float64, n int) []float64 {
	times := floats.Span(make([]float64, n), from, to)
	times[n-1] = to
	return times
}

// inputSeries returns the cells that are not blank, by time. Those at one time keep the order in which the rows meet them.
func inputSeries(times, values []float64) series.Series {
	rows := slices.DeleteFunc(field.UpTo(len(times)), func(i int) bool { return math.IsNaN(values[i]) })
	if times[len(times)-1] < times[0] {
		slices.Reverse(rows)
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return series.Series{Times: num.Pick(times, rows), Values: num.Pick(values, rows)}
}

// follow solves a course for each run of the query, in order, and returns them as [Model.Simulate] does.
func (m *Model) follow(ctx context.Context, query *series.Table, courses []course, opts SimulateOptions) (*series.Table, error) {
	n := m.layout.States()
	names := m.Arguments()[:n:n]
	if opts.Band != 0 {
		if err := checkBand(opts.Band); err != nil {
			return nil, err
		}
		if !m.hasBands() {
			return nil, fmt.Errorf("this %s model was not refined on the observations, so it has no bands; fit with the default method", m.c.Record.Method)
		}
		for _, suffix := range []string{words.LowSuffix, words.HighSuffix} {
			for _, name := range names[:n] {
				if slices.Contains(names[:n], name+suffix) {
					return nil, fmt.Errorf("%q names both a variable and the band of another; rename the variable", name+suffix)
				}
				names = append(names, name+suffix)
			}
		}
	}
	out := blankTable(query, names)
	if out.Units = maps.Clone(m.c.Observations.Units); query.Clock == (series.Clock{}) {
		out.Clock = m.Clock()
	}
	var failure error
	_, rows := query.ByRun()
	for r, c := range courses {
		var paths [3][][]float64 // the solution, and its lower and upper limits
		var err error
		if paths[0], err = m.solve(ctx, m.field(), c, opts); errors.As(err, new(*SimulationError)) {
			failure = cmp.Or(failure, err)
		} else if err != nil {
			return nil, err
		}
		if opts.Band != 0 {
			if paths[1], paths[2], err = m.band(ctx, c, opts); err != nil {
				return nil, err
			}
		}
		for group, path := range paths {
			for k, state := range path {
				for i, v := range state {
					out.Columns[group*n+i][rows[r][k]] = v
				}
			}
		}
	}
	out.Warnings = append(m.strays(out), m.strayInputs(courses)...)
	return out, failure
}

// A course is what one solution needs.
type course struct {
	name   string
	from   float64
	state  []float64
	inputs []series.Series
	times  []float64 // in any order, on either side of from

	// A course that continues a run of the data starts from a state that is itself uncertain, and only goes forwards.
	continues bool
	run       int

	noisy bool // its bands hold measurements
}

// solve returns the state under f at each of the course's times, or nil past a failure.
func (m *Model) solve(ctx context.Context, f field.Field, c course, opts SimulateOptions) ([][]float64, error) {
	l, z := m.layout, make([]float64, m.layout.Len())
	solver := ode.Options{RelTol: cmp.Or(opts.RelTol, 1e-7)}
	for _, limits := range m.c.Region[:l.States()] {
		solver.Scale = append(solver.Scale, 1e-3*(limits[1]-limits[0]))
	}
	for _, input := range c.inputs {
		solver.Breaks = append(solver.Breaks, input.Times...)
	}
	eval := f.Evaluator(l)
	rate := func(dst []float64, t float64, x []float64) {
		copy(z, x)
		for u, input := range c.inputs {
			z[len(x)+u] = input.Interpolate(t)
		}
		eval(dst[copy(dst, x[l.Variables:]):], nil, nil, z)
	}
	path := make([][]float64, len(c.times))
	var failure error
	for _, direction := range []float64{1, -1} {
		var rows []int
		for i, t := range c.times {
			if direction*(t-c.from) >= 0 && (direction > 0 || !c.continues) {
				rows = append(rows, i)
			}
		}
		slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(direction*c.times[a], direction*c.times[b]) })
		solution, err := ode.Solve(ctx, rate, c.state, append([]float64{c.from}, num.Pick(c.times, rows)...), solver)
		if stop := new(ode.Error); errors.As(err, &stop) {
			failure = &SimulationError{c.name, m.Arguments()[stop.State], stop.Time, stop.Err, m.Clock()}
		} else if err != nil {
			return nil, err
		}
		for k := 1; k < len(solution.States); k++ {
			path[rows[k-1]] = solution.States[k]
			f.Lift(solution.States[k], c.state)
		}
	}
	return path, failure
}

// strayMargin is how far a value may lie outside its range in the data, as a share of that range.
const strayMargin = 0.25

// beyond reports whether v lies well outside a range.
func beyond(limits [2]float64, v float64) bool {
	slack := strayMargin*(limits[1]-limits[0]) + 1e-9*math.Abs(limits[0])
	return v < limits[0]-slack || v > limits[1]+slack
}

// strays warns of the states that go well beyond their range in the data.
func (m *Model) strays(path *series.Table) []string {
	var n notes
	for i, limits := range m.c.Region[:m.layout.States()] {
		if slices.ContainsFunc(path.Columns[i], func(v float64) bool { return beyond(limits, v) }) {
			source, _ := m.layout.Source(i)
			n.add(path.Names[source], "the simulation leaves the region of the data, where the model is a guess")
		}
	}
	return n.warnings()
}

// strayInputs does the same for the inputs.
func (m *Model) strayInputs(courses []course) []string {
	var n notes
	for u, name := range m.Inputs() {
		limits := valueRange(m.c.Observations.Variable(m.layout.Variables + u))
		for _, c := range courses {
			if slices.ContainsFunc(c.inputs[u].Values, func(v float64) bool { return beyond(limits, v) }) {
				n.add(name, "this input leaves its range in the data, where the model is a guess")
			}
		}
	}
	return n.warnings()
}

// valueRange returns the least and the greatest measurement.
func valueRange(runs []series.Series) [2]float64 {
	limits := [2]float64{math.Inf(1), math.Inf(-1)}
	for _, s := range runs {
		for _, v := range s.Values {
			limits = [2]float64{min(limits[0], v), max(limits[1], v)}
		}
	}
	return limits
}

// Fitted returns the model's solution along the observations: each run from its
// estimated start, at a few hundred even times. A solution that ends early is
// blank from there on, with a warning.
func (m *Model) Fitted(ctx context.Context) (*series.Table, error) {
	const points = 400
	obs, n := m.c.Observations, m.layout.States()
	out := &series.Table{Clock: obs.Clock, Names: m.Arguments()[:n], Columns: make([][]float64, n), Units: maps.Clone(obs.Units)}
	var failures []string
	for k, s := range m.c.Starts {
		run := obs.Runs[s.Run]
		first, last := run.Span()
		to := last
		if k+1 < len(m.c.Starts) && m.c.Starts[k+1].Run == s.Run {
			to = m.c.Starts[k+1].Time
		}
		times := floats.Span(make([]float64, 2+int(points*max(0, min(1, (to-s.Time)/(last-first))))), s.Time, to)
		path, err := m.solve(ctx, m.field(), course{name: run.Name, from: s.Time, state: s.State, inputs: run.Series[m.layout.Variables:], times: times}, SimulateOptions{})
		if errors.As(err, new(*SimulationError)) {
			failures = append(failures, err.Error())
		} else if err != nil {
			return nil, err
		}
		for q, state := range path {
			if state == nil {
				state = slices.Repeat([]float64{math.NaN()}, n)
			}
			out.Runs, out.Times = append(out.Runs, run.Name), append(out.Times, times[q])
			for i, v := range state {
				out.Columns[i] = append(out.Columns[i], v)
			}
		}
	}
	out.Warnings = append(m.strays(out), failures[:min(len(failures), 3)]...)
	return out, nil
}
