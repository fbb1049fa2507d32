package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/calibrate"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// defaultBand is the probability of a forecast's bands.
const defaultBand = 0.9

// ForecastOptions control [Model.Forecast].
type ForecastOptions struct {
	// Horizon is how far past the end of each run to go, at even times. Zero means a quarter of the run's length.
	Horizon float64

	// At, in place of a horizon, gives the times, and in its columns the future inputs.
	// If it names no run, it is answered for every run in turn.
	At *series.Table

	// Band is the probability with which the columns x_low and x_high hold each x. Zero means
	// 0.9, or no bands for a model that has none. A negative number leaves them out.
	Band float64

	// Measurements widens the bands by the noise, so that they hold a future measurement, not only the true solution.
	Measurements bool

	// After, in place of both, holds runs that the model has not seen: their inputs, their doses, and some
	// measurements. Each of its rows is answered given all the measurements of its
	// run, with the model as it was fitted.
	After *series.Table
}

// Forecast continues each run from its estimated state at the end of the data, and
// returns what [Model.Simulate] does. The bands allow for the error of that state too.
// Where [Auto] found other kinds of model plausible, what was measured is forecast
// by the weighted median of them all, and the band is that of their mixture.
//
// An input follows its measurements, and then its column in opts.At, as it did
// in the fit. Past its last value it stays there, with a warning. Doses in opts.At are given as in [Model.Simulate].
func (m *Model) Forecast(ctx context.Context, opts ForecastOptions) (*series.Table, error) {
	if opts.Band < 0 {
		opts.Band = 0
	} else if opts.Band == 0 && m.predictor.HasBands() {
		opts.Band = defaultBand
	}
	out, err := m.mixed(opts.Band, true, func(m *Model) (*series.Table, error) { return m.forecast(ctx, opts) })
	if out != nil {
		m.roundToZero(out)
	}
	return out, err
}

// roundToZero mends the values of an amount that only the solver's error took below zero.
func (m *Model) roundToZero(t *series.Table) {
	const solverError = 1e-6 // of the largest measurement
	for j, name := range m.outputs() {
		limits := observed.Range(m.c.Observations.Variable(j))
		for _, suffix := range []string{"", words.LowSuffix, words.HighSuffix} {
			column := t.Column(name + suffix)
			for i, v := range column {
				if limits[0] >= 0 && -solverError*limits[1] < v && v < 0 {
					column[i] = 0
				}
			}
		}
	}
}

// forecast answers by the model without its rivals.
func (m *Model) forecast(ctx context.Context, opts ForecastOptions) (*series.Table, error) {
	plan := m.continuation
	if opts.After != nil {
		plan = m.after
	}
	a, err := plan(ctx, opts)
	if err != nil {
		return nil, err
	}
	return a.solve(ctx, SimulateOptions{Band: opts.Band}, opts.Measurements)
}

// continuation plans a forecast of the model's own runs.
func (m *Model) continuation(_ context.Context, opts ForecastOptions) (*answer, error) {
	query, err := m.forecastQuery(opts)
	if err != nil {
		return nil, err
	}
	runs := map[string]int{}
	for r, run := range m.c.Observations.Runs {
		runs[run.Name] = r
	}
	a, ahead := m.newAnswer(query), false
	names, rows := query.ByRun()
	var end fitted.State
	for q, name := range names {
		r, ok := runs[name]
		if ok {
			end, ok = m.predictor.End(r)
		}
		if !ok {
			return nil, fmt.Errorf("row %d asks for run %q, to which the model was not fitted; "+
				"give its measurements in ForecastOptions.After (--after), or simulate it from a start", rows[q][0]+1, name)
		}
		course := predict.Course{
			Times: num.Pick(query.Times, rows[q]), Origin: m.predictor.FromEnd(r), Forwards: true, Forecast: true,
		}
		if slices.Min(course.Times) < end.Time {
			a.caveats.add("run "+name, "left blank before the end of the data")
		}
		ahead = ahead || slices.Max(course.Times) >= end.Time
		course.Schedule, err = a.schedule(name, rows[q], m.c.Observations.Runs[r])
		if err != nil {
			return nil, err
		}
		a.legs = append(a.legs, leg{name, rows[q], course})
	}
	if !ahead {
		return nil, fmt.Errorf("every time asked for lies before the end of the data, at %s",
			m.Clock().Format(end.Time))
	}
	return a, nil
}

// after plans a forecast of new runs from their measurements.
func (m *Model) after(ctx context.Context, opts ForecastOptions) (*answer, error) {
	const farOff = 3 // standard deviations
	query := opts.After
	if opts.At != nil || opts.Horizon != 0 {
		return nil, errors.New("a forecast after new measurements is at the rows of their table, so give it no horizon and no other table")
	}
	if err := checkTimes(query, m.Clock()); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(m.Measured(), func(name string) bool { return query.Column(name) != nil }) {
		return nil, fmt.Errorf("the table has none of the columns that the model measures: %s", some(m.Measured()))
	}
	obs, err := query.Observations()
	if err != nil {
		return nil, err
	}
	obs = states.Widened(obs, m.c.Observations.Names)
	a := m.newAnswer(query)
	names, rows := query.ByRun()
	schedules, firsts := make([]*model.Schedule, len(names)), make([]float64, len(names))
	for r, name := range names {
		schedules[r], err = a.schedule(name, rows[r], series.Run{})
		if err != nil {
			return nil, err
		}
		run := &obs.Runs[r]
		copy(run.Series[m.layout.Outputs():], schedules[r].Inputs)
		run.Doses, firsts[r] = schedules[r].Doses, slices.Min(num.Pick(query.Times, rows[r]))
		if err := m.checkNewRun(obs, *run); err != nil {
			return nil, err
		}
	}
	posterior, err := calibrate.Condition(ctx, m.predictor, obs, firsts)
	if err != nil {
		return nil, fmt.Errorf("cannot follow the new measurements: %w", err)
	}
	for r, name := range names {
		legs := posterior.Legs(r, num.Pick(query.Times, rows[r]))
		if legs == nil {
			a.caveats.add("run "+name, "it has no measurement, so this is the typical run")
			a.addNewRun(name, rows[r], schedules[r], firsts[r], slices.Repeat([]float64{math.NaN()}, m.layout.States()))
		}
		for _, l := range legs {
			a.legs = append(a.legs, leg{name, num.Pick(rows[r], l.Rows), l.Course})
		}
		if posterior.Misfits[r] > farOff {
			a.caveats.add("run "+name,
				"the model cannot come near its measurements, so the forecast and its band are doubtful")
		}
	}
	return a, nil
}

func (m *Model) checkNewRun(obs *series.Observations, run series.Run) error {
	if m.predictor.System(0).FromZero && calibrate.First(run) < 0 {
		return fmt.Errorf("the form starts at time zero, but run %s has a row before that", run.Name)
	}
	var kinds []noise.Kind
	for j, own := range m.c.Noise {
		kinds = append(kinds, own.Kind)
		if !m.predictor.Measured(j) && run.Series[j].Len() > 0 {
			return fmt.Errorf("run %s measures %s, whose noise the model does not know as it was hidden; leave that column out", run.Name, obs.Names[j])
		}
	}
	return checkSupport(obs, run, kinds)
}

// forecastQuery returns the rows of a forecast, each with its run.
func (m *Model) forecastQuery(opts ForecastOptions) (*series.Table, error) {
	const points = 201
	if err := checkHorizon(opts.Horizon); err != nil {
		return nil, err
	}
	query := &series.Table{Clock: m.Clock(), Doses: map[string][]series.Dose{}}
	if opts.At != nil {
		if opts.Horizon != 0 {
			return nil, errors.New("give a forecast either a horizon or a table of times, not both")
		}
		if err := checkTimes(opts.At, m.Clock()); err != nil || opts.At.Runs != nil {
			return opts.At, err
		}
		query.Names, query.Columns = opts.At.Names, make([][]float64, len(opts.At.Names))
	}
	for r, run := range m.c.Observations.Runs {
		end, ok := m.predictor.End(r)
		if !ok {
			continue
		}
		if opts.At == nil {
			first, last := series.Run{Series: run.Series[:m.layout.Outputs()]}.Span()
			from := max(last, end.Time)
			query.Times = append(query.Times,
				evenTimes(from, from+cmp.Or(opts.Horizon, (last-first)/4, m.predictor.Longest()/4), points)...)
		} else {
			query.Times = append(query.Times, opts.At.Times...)
			for _, doses := range opts.At.Doses { // it has one run at most
				query.Doses[run.Name] = doses
			}
			for j, column := range opts.At.Columns {
				query.Columns[j] = append(query.Columns[j], column...)
			}
		}
		query.Runs = append(query.Runs, slices.Repeat([]string{run.Name}, len(query.Times)-len(query.Runs))...)
	}
	return query, query.Validate()
}

func checkHorizon(horizon float64) error {
	if !(horizon >= 0) || math.IsInf(horizon, 0) {
		return fmt.Errorf("the horizon is %v; it must be a positive length of time", horizon)
	}
	return nil
}
