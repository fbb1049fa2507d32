package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/learn"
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
}

// Forecast continues each run from its estimated state at the end of the data, and
// returns what [Model.Simulate] does. The bands allow for the error of that state too.
//
// An input follows its measurements, and then its column in opts.At, along straight
// lines. Past its last value it stays there, with a warning.
func (m *Model) Forecast(ctx context.Context, opts ForecastOptions) (*series.Table, error) {
	if opts.Band < 0 {
		opts.Band = 0
	} else if opts.Band == 0 && m.hasBands() {
		opts.Band = defaultBand
	}
	query, err := m.forecastQuery(opts)
	if err != nil {
		return nil, err
	}
	var courses []course
	var caveats notes
	ahead := false
	names, rows := query.ByRun()
	for q, name := range names {
		r := slices.IndexFunc(m.c.Observations.Runs, func(run series.Run) bool { return run.Name == name })
		end, ok := m.end(r)
		if !ok {
			return nil, fmt.Errorf("row %d asks for run %q, to which the model was not fitted; simulate it from a start", rows[q][0]+1, name)
		}
		times := num.Pick(query.Times, rows[q])
		c := course{name: name, from: end.Time, state: end.State, times: times, continues: true, run: r, noisy: opts.Measurements}
		if floats.Min(times) < end.Time {
			caveats.add("run "+name, "left blank before the end of the data")
		}
		ahead = ahead || floats.Max(times) >= end.Time
		for u, input := range m.Inputs() {
			known := m.c.Observations.Runs[r].Series[m.layout.Variables+u]
			if column := query.Column(input); column != nil {
				known = continued(known, inputSeries(times, num.Pick(column, rows[q])))
			}
			if known.Len() == 0 {
				return nil, fmt.Errorf("run %s has no value of the input %s", name, input)
			}
			if c.inputs = append(c.inputs, known); known.Times[known.Len()-1] < floats.Max(times) {
				caveats.add(input, "this input is held at its last value, as no later one was given")
			}
		}
		courses = append(courses, c)
	}
	if !ahead {
		return nil, fmt.Errorf("every time asked for lies before the end of the data, at %s", m.Clock().Format(courses[0].from))
	}
	out, err := m.follow(ctx, query, courses, SimulateOptions{Band: opts.Band})
	if out != nil {
		out.Warnings = append(caveats.warnings(), out.Warnings...)
	}
	return out, err
}

// forecastQuery returns the rows of a forecast, each with its run.
func (m *Model) forecastQuery(opts ForecastOptions) (*series.Table, error) {
	const points = 201
	if err := checkHorizon(opts.Horizon); err != nil {
		return nil, err
	}
	query := &series.Table{Clock: m.Clock()}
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
		end, ok := m.end(r)
		if !ok {
			continue
		}
		if opts.At == nil {
			first, last := series.Run{Series: run.Series[:m.layout.Variables]}.Span()
			query.Times = append(query.Times, evenTimes(max(last, end.Time), max(last, end.Time)+cmp.Or(opts.Horizon, (last-first)/4), points)...)
		} else {
			query.Times = append(query.Times, opts.At.Times...)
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

// end returns the last estimated state of a run: the refined one, or else the smoothed.
func (m *Model) end(run int) (learn.State, bool) {
	for _, ends := range [][]learn.State{m.c.Members[0].Ends, m.c.Ends} {
		if i := slices.IndexFunc(ends, func(s learn.State) bool { return s.Run == run }); i >= 0 {
			return ends[i], true
		}
	}
	return learn.State{}, false
}

// continued returns past up to where future starts, and then future.
func continued(past, future series.Series) series.Series {
	if future.Len() == 0 {
		return past
	}
	n, _ := slices.BinarySearch(past.Times, future.Times[0])
	return series.Series{Times: slices.Concat(past.Times[:n], future.Times), Values: slices.Concat(past.Values[:n], future.Values)}
}
