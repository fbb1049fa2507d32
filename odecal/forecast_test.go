package odecal_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/ode"
	"github.com/odecal/odecal/odecal/series"
)

// final returns a column's last value.
func final(table *series.Table, name string) float64 { return table.Column(name)[table.Len()-1] }

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestForecastContinuesEachRun(t *testing.T) {
	later := func(t float64) float64 { return logisticAt(t - 100) }
	obs := must(series.Stack(sampled(logisticAt, span(0, 8, 50), 0.05, 1), sampled(later, span(100, 104, 30), 0.05, 2)))
	for _, method := range []odecal.Method{odecal.Equations, odecal.GRADE} {
		m := must(odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: method}))
		path := must(m.Forecast(t.Context(), odecal.ForecastOptions{}))
		_, rows := path.ByRun()
		for r, want := range [][2]float64{{10, logisticAt(10)}, {105, logisticAt(5)}} {
			i := rows[r][len(rows[r])-1]
			wantNear(t, "the last time", path.Times[i], want[0], 1e-12)
			wantNear(t, "the forecast by "+string(method), path.Column("x")[i], want[1], 0.3)
		}
		if banded := path.Column("x_low") != nil; banded != (method == odecal.Equations) {
			t.Errorf("%s gives the columns %v", method, path.Names)
		}
		both := must(m.Forecast(t.Context(), odecal.ForecastOptions{At: &series.Table{Times: []float64{9}}, Band: -1}))
		if len(both.Names) != 1 || !math.IsNaN(final(both, "x")) || !warns(both.Warnings, "run 2: left blank") {
			t.Errorf("a time before run 2 gives %+v", both)
		}
		for want, opts := range map[string]odecal.ForecastOptions{
			"before the end":  {At: &series.Table{Times: []float64{1}}},
			`run "3"`:         {At: &series.Table{Times: []float64{9}, Runs: []string{"3"}}},
			"not both":        {At: both, Horizon: 1},
			"horizon is -1":   {Horizon: -1},
			"between 0 and 1": {Band: 90},
		} {
			_, err := m.Forecast(t.Context(), opts)
			wantError(t, err, want)
		}
	}
}

func TestForecastTakesFutureInputs(t *testing.T) {
	m := heatedRoom(t.Context())
	end := 1 - 2*math.Exp(-5) + math.Exp(-4.95/2)
	held := must(m.Forecast(t.Context(), odecal.ForecastOptions{Horizon: 2}))
	wantNear(t, "x under a held input", final(held, "x"), 1+(end-1)/math.E, 1e-3)
	if !warns(held.Warnings, "u: this input is held") {
		t.Errorf("warnings %q", held.Warnings)
	}
	// The input steps down to -3 at time 12.
	given := must(m.Forecast(t.Context(), odecal.ForecastOptions{
		At: &series.Table{Times: []float64{12, 12, 14}, Names: []string{"u"}, Columns: [][]float64{{1, -3, -3}}},
	}))
	wantNear(t, "x after a step", final(given, "x"), -3+(final(held, "x")+3)/math.E, 5e-3)
	if warns(given.Warnings, "held") || !warns(given.Warnings, "u: this input leaves") || !warns(given.Warnings, "x: the simulation leaves") {
		t.Errorf("warnings %q", given.Warnings)
	}
}

func TestSimulateFromANamedStart(t *testing.T) {
	m := heatedRoom(t.Context())
	path := must(m.SimulateFrom(t.Context(), map[string]float64{"x": 0.5, "u": 1.5}, 20, 22, odecal.SimulateOptions{}))
	wantNear(t, "x", final(path, "x"), 1.5-1/math.E, 1e-3)
	if len(path.Warnings) > 0 {
		t.Errorf("warnings %q", path.Warnings)
	}
	for want, start := range map[string]map[string]float64{`value for "u"`: {"x": 1}, `"y" is not among`: {"y": 1}, `value for "x"`: {"x": math.NaN(), "u": 1}} {
		_, err := m.SimulateFrom(t.Context(), start, 0, 1, odecal.SimulateOptions{})
		wantError(t, err, want)
	}
}

func TestSimulateAStiffModel(t *testing.T) {
	// x follows y = exp(-t) a million times faster than that decays.
	form := formOf([]string{"x", "y"}, func(r, x, p []float64) { r[0], r[1] = 1e6*(x[1]-x[0]), -p[0]*x[1] }, 2)
	form.Unobserved = []odecal.Unobserved{{Name: "y", Start: 1}}
	m := calibrateOnce(t.Context(), sampled(func(t float64) float64 { return math.Exp(-t) }, span(0, 4, 40), 0.01, 1), form)
	a := m.Parameters()[0].Value
	wantNear(t, "the rate", a, 1, 0.05)
	path := must(m.SimulateFrom(t.Context(), map[string]float64{"x": 0, "y": 1}, 0, 5, odecal.SimulateOptions{Band: 0.9}))
	wantNear(t, "x", final(path, "x"), math.Exp(-5*a), 1e-6)
}

func TestABlowUpKeepsThePartSoFar(t *testing.T) {
	form := formOf([]string{"x"}, func(r, x, p []float64) { r[0] = p[0] * x[0] * x[0] }, 0.5)
	m := calibrateOnce(t.Context(), sampled(func(t float64) float64 { return 1 / (1 - t) }, span(0, 0.7, 40), 0.001, 1), form)
	path, err := m.Forecast(t.Context(), odecal.ForecastOptions{At: &series.Table{Times: []float64{0.9, 1.1}}})
	var stop *odecal.SimulationError
	if !errors.As(err, &stop) || stop.Variable != "x" {
		t.Fatalf("got %v", err)
	}
	wantNear(t, "the time of the blow-up", stop.Time, 1, 0.01)
	for _, name := range path.Names {
		if wantNear(t, name, path.Column(name)[0], 10, 0.2); !math.IsNaN(final(path, name)) {
			t.Errorf("%s goes on to %v", name, final(path, name))
		}
	}
}

func refitTo(form odecal.Form) func(context.Context, *series.Observations) (*odecal.Model, error) {
	return func(ctx context.Context, past *series.Observations) (*odecal.Model, error) {
		return odecal.Calibrate(ctx, past, form, odecal.CalibrateOptions{Starts: 1})
	}
}

func TestBacktestScoresByHand(t *testing.T) {
	// Exact measurements of t², forecast as x'' = a from time 8 to times 9 and 10.
	form := formOf([]string{"x"}, func(r, _, p []float64) { r[0] = p[0] }, 1)
	form.Order = 2
	obs := sampled(func(t float64) float64 { return t * t }, span(-10, 12, 23), 0, 1)
	b := must(odecal.Backtest(t.Context(), obs, odecal.BacktestOptions{Refit: refitTo(form), Cutoffs: []float64{8}, Horizon: 2}))
	s := b.Scores()[0]
	wantNear(t, "the count", float64(s.Measurements), 2, 0)
	wantNear(t, "the model's error", s.Model, 0, 1e-3)
	wantNear(t, "the last value's", s.LastValue, math.Hypot(81-64, 100-64)/math.Sqrt2, 1e-9)
	// The line through times 6, 7 and 8 has the slope 14, and passes 149/3 at 7.
	wantNear(t, "the line's", s.Line, math.Hypot(81-28-149.0/3, 100-42-149.0/3)/math.Sqrt2, 1e-9)
	wantNear(t, "the coverage", s.Coverage, 1, 0)
	b.Folds()[0].Line.Columns[0][0] = 0
	wantNear(t, "the line, after a copy was changed,", b.Folds()[0].Line.Columns[0][0], 14+149.0/3, 1e-9)
}

func TestBacktestSeesNothingLater(t *testing.T) {
	opts := odecal.BacktestOptions{Fit: odecal.FitOptions{Method: odecal.Equations}, Cutoffs: []float64{7}}
	obs := sampled(logisticAt, span(0, 10, 60), 0.1, 1)
	honest := must(odecal.Backtest(t.Context(), obs, opts))
	for i := range obs.Runs[0].Series[0].Between(7, 10).Values {
		obs.Runs[0].Series[0].Between(7, 10).Values[i] = 9.3
	}
	changed := must(odecal.Backtest(t.Context(), obs, opts))
	a, b := honest.Folds()[0], changed.Folds()[0]
	for _, pair := range [][2]*series.Table{{a.Forecast, b.Forecast}, {a.LastValue, b.LastValue}, {a.Line, b.Line}} {
		if !slices.EqualFunc(pair[0].Columns, pair[1].Columns, slices.Equal) {
			t.Errorf("later data change the forecast of %v", pair[0].Names)
		}
	}
	if s := honest.Scores()[0]; s.Model > 0.2 || s.Coverage < 0.7 || warns(honest.Warnings(), "naive") {
		t.Errorf("got\n%v", honest)
	}
	if !warns(changed.Warnings(), "naive forecast does better") || !warns(changed.Warnings(), "far fewer") {
		t.Errorf("a plateau that the model cannot foresee gives\n%v", changed)
	}
	opts.Refit = func(ctx context.Context, _ *series.Observations) (*odecal.Model, error) {
		return refitTo(logisticForm())(ctx, obs)
	}
	_, err := odecal.Backtest(t.Context(), obs, opts)
	wantError(t, err, "saw later data")
	opts.Cutoffs = []float64{10}
	_, err = odecal.Backtest(t.Context(), obs, opts)
	wantError(t, err, "not inside the data")
}

func TestBacktestCountsABlowUp(t *testing.T) {
	form := formOf([]string{"x"}, func(r, x, p []float64) { r[0] = p[0] * x[0] * x[0] }, 0.5)
	obs := sampled(func(t float64) float64 { return 1 / (1 - min(t, 0.7)) }, span(0, 1.5, 60), 0.01, 1)
	b := must(odecal.Backtest(t.Context(), obs, odecal.BacktestOptions{Refit: refitTo(form), Cutoffs: []float64{0.7}}))
	if !math.IsInf(b.Scores()[0].Model, 1) || !warns(b.Warnings(), "blows up") {
		t.Errorf("got\n%v", b)
	}
}

func TestBacktestGivesTheForecastItsInputs(t *testing.T) {
	form := formOf([]string{"x"}, func(r, z, p []float64) { r[0] = p[0] * (z[1] - z[0]) }, 1)
	form.Inputs = []string{"u"}
	b := must(odecal.Backtest(t.Context(), heatedRoom(t.Context()).Observations(), odecal.BacktestOptions{Refit: refitTo(form), Cutoffs: []float64{4}}))
	wantNear(t, "the error past a step in the input", b.Scores()[0].Model, 0, 1e-3)
}

func TestBacktestReportsARefitThatFails(t *testing.T) {
	refit := func(context.Context, *series.Observations) (*odecal.Model, error) {
		return nil, &odecal.SimulationError{Variable: "x", Err: ode.ErrBlowUp}
	}
	if _, err := odecal.Backtest(t.Context(), culture(), odecal.BacktestOptions{Refit: refit}); !errors.Is(err, ode.ErrBlowUp) {
		t.Errorf("error %v", err)
	}
}
