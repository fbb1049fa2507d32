package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/solver"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/series"
)

// An answer gathers the solutions that fill the rows of a query.
type answer struct {
	*Model
	query   *series.Table
	legs    []leg
	caveats notes
}

// A leg is one solution, and the rows of the query that it fills.
type leg struct {
	run  string
	rows []int
	predict.Course
}

func (m *Model) newAnswer(query *series.Table) *answer { return &answer{Model: m, query: query} }

// addNewRun adds the solution of a run that the model has not seen, from a state in which NaN is left to the model.
func (a *answer) addNewRun(name string, rows []int, schedule *model.Schedule, from float64, state []float64) {
	if a.predictor.System(0).FromZero && !slices.ContainsFunc(state, func(v float64) bool { return !math.IsNaN(v) }) {
		from = 0
	}
	if a.predictor.System(0).Dosed() && len(schedule.Doses) == 0 {
		a.caveats.add("run "+name,
			"it has no dose, though the model takes them from a column "+cmp.Or(a.c.Observations.DoseName, "of doses"))
	}
	course := predict.Course{
		Schedule: schedule, Times: num.Pick(a.query.Times, rows), Origin: a.predictor.NewRun(from, state),
	}
	a.legs = append(a.legs, leg{name, rows, course})
}

// schedule returns the inputs and the doses in a run's rows. They follow on from those of its past, which may be empty.
func (a *answer) schedule(name string, rows []int, past series.Run) (*model.Schedule, error) {
	times := num.Pick(a.query.Times, rows)
	inputs := make([]series.Series, a.layout.Inputs)
	for u, input := range a.Inputs() {
		kind, source := a.c.Kinds.Of(u), a.layout.Outputs()+u
		if kind == model.Time {
			continue
		}
		if past.Series != nil {
			inputs[u] = past.Series[source]
		}
		if column := a.query.Column(input); column != nil {
			inputs[u] = continued(inputs[u], inputSeries(times, num.Pick(column, rows)))
		}
		switch known := inputs[u]; {
		case known.Len() == 0 && kind == model.Covariate:
			inputs[u] = series.Series{Times: times[:1], Values: []float64{a.predictor.Typical(a.layout.States() + u)}}
			a.caveats.add(input, typicalWarning)
		case known.Len() == 0:
			return nil, fmt.Errorf("run %s has no value of the input %s", name, input)
		case past.Series != nil && kind == model.Measured && known.Times[known.Len()-1] < slices.Max(times):
			a.caveats.add(input, "this input is held at its last value, as no later one was given")
		}
		limits := observed.Range(a.c.Observations.Variable(source))
		if slices.ContainsFunc(inputs[u].Values, func(v float64) bool { return predict.Beyond(limits, v) }) {
			a.caveats.add(input, "this input leaves its range in the data, where the model is a guess")
		}
	}
	doses := a.doses(name, rows)
	if err := checkDoses(a.predictor.System(0), name, doses); err != nil {
		return nil, err
	}
	earlier := slices.DeleteFunc(slices.Clone(past.Doses), func(d series.Dose) bool {
		return len(doses) > 0 && d.Time >= doses[0].Time
	})
	return model.NewSchedule(a.c.Kinds, inputs, append(earlier, doses...)), nil
}

// doses returns those that the query gives a run, ascending by time.
func (a *answer) doses(run string, rows []int) []series.Dose {
	doses := slices.Clone(a.query.Doses[run])
	if column := a.query.Column(a.c.Observations.DoseName); column != nil {
		for _, i := range rows {
			if amount := column[i]; amount != 0 && !math.IsNaN(amount) {
				doses = append(doses, series.Dose{Time: a.query.Times[i], Amount: amount})
			}
		}
	}
	slices.SortStableFunc(doses, func(a, b series.Dose) int { return cmp.Compare(a.Time, b.Time) })
	return doses
}

// inputSeries returns the cells that are not blank, by time. Those at one time
// keep the order in which the rows meet them.
func inputSeries(times, values []float64) series.Series {
	rows := slices.DeleteFunc(num.UpTo(len(times)), func(i int) bool { return math.IsNaN(values[i]) })
	if times[len(times)-1] < times[0] {
		slices.Reverse(rows)
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return series.Series{Times: num.Pick(times, rows), Values: num.Pick(values, rows)}
}

// continued returns past up to where future starts, and then future.
func continued(past, future series.Series) series.Series {
	if future.Len() == 0 {
		return past
	}
	n, _ := slices.BinarySearch(past.Times, future.Times[0])
	return series.Series{
		Times: slices.Concat(past.Times[:n], future.Times), Values: slices.Concat(past.Values[:n], future.Values),
	}
}

func checkBand(level float64) error {
	if !(0 < level && level < 1) {
		return fmt.Errorf("the band's probability is %v; it must lie between 0 and 1, such as 0.9", level)
	}
	return nil
}

// banded returns the names of a solution's columns, and then those of their lower and upper limits.
func (m *Model) banded(level float64) ([]string, error) {
	if err := checkBand(level); err != nil {
		return nil, err
	}
	if !m.predictor.HasBands() {
		return nil, fmt.Errorf("this %s model was not refined on the observations, so it has no bands; fit with the default method", m.c.Record.Method)
	}
	columns, names := m.columns(), m.columns()
	for _, suffix := range []string{words.LowSuffix, words.HighSuffix} {
		for _, name := range columns {
			if slices.Contains(columns, name+suffix) {
				return nil, fmt.Errorf("%q names both a variable and the band of another; rename the variable",
					name+suffix)
			}
			names = append(names, name+suffix)
		}
	}
	return names, nil
}

// solve solves the legs, and returns them as [Model.Simulate] does. With noisy, the bands hold measurements.
func (a *answer) solve(ctx context.Context, opts SimulateOptions, noisy bool) (_ *series.Table, err error) {
	names := a.columns()
	width := len(names)
	if opts.Band != 0 {
		names, err = a.banded(opts.Band)
		if err != nil {
			return nil, err
		}
	}
	out := blankTable(a.query, names)
	out.Units = maps.Clone(a.c.Observations.Units)
	if a.query.Clock == (series.Clock{}) {
		out.Clock = a.Clock()
	}
	var failure error
	for _, l := range a.legs {
		l.RelTol = opts.RelTol
		path, err := a.predictor.Solve(ctx, l.Course)
		err = a.located(l.run, err)
		if errors.As(err, new(*SimulationError)) {
			failure = cmp.Or(failure, err)
		} else if err != nil {
			return nil, err
		}
		var band predict.Band
		if opts.Band != 0 {
			band, err = a.predictor.Band(ctx, l.Course, opts.Band, noisy)
			if err != nil {
				return nil, err
			}
		}
		if band.Capped {
			a.caveats.add("run "+l.run,
				"in places the error is larger than the whole motion, so there the band only says that the model cannot tell")
		}
		if band.Lost {
			a.caveats.add("run "+l.run,
				"some models that fit about as well blow up on the way, and the band leaves them out from there on")
		}
		for group, path := range []predict.Path{path, band.Low, band.High} {
			for k, row := range path {
				for i, v := range row {
					out.Columns[group*width+i][l.rows[k]] = v
				}
			}
		}
	}
	out.Warnings = append(a.caveats.warnings(), a.strays(out)...)
	return out, failure
}

// located returns the solver's error as a [*SimulationError], and any other as it is.
func (m *Model) located(run string, err error) error {
	if stop, ok := errors.AsType[*solver.Error](err); ok {
		return &SimulationError{run, m.Arguments()[stop.State], stop.Time, stop.Err, m.Clock()}
	}
	return err
}

// strays warns of the states that go well beyond their range in the data.
func (m *Model) strays(path *series.Table) []string {
	var n notes
	for i, limits := range m.c.Region[:m.layout.States()] {
		if slices.ContainsFunc(path.Columns[i], func(v float64) bool { return predict.Beyond(limits, v) }) {
			source, _ := m.layout.Source(i)
			n.add(path.Names[source], "the simulation leaves the region of the data, where the model is a guess")
		}
	}
	return n.warnings()
}
