package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/series"
)

// BacktestOptions control [Backtest].
type BacktestOptions struct {
	// Fit says how to fit the model at each cut-off.
	Fit FitOptions

	// Refit, if it is set, makes each model in place of [Fit], such as by [Calibrate].
	Refit func(ctx context.Context, past *series.Observations) (*Model, error)

	// Cutoffs are the times up to which a model sees the data. Nil means up to three, in the later half.
	Cutoffs []float64

	// Horizon is how far each forecast goes. Zero means to the next cut-off, or to the end.
	Horizon float64

	// Band is the probability with which the bands should hold a measurement. Zero means 0.9.
	Band float64
}

// A BacktestResult says how forecasts would have fared.
type BacktestResult struct {
	obs      *series.Observations
	folds    []Fold
	scores   []Score
	band     float64
	warnings []string
}

// A Fold is the forecasts from one cut-off. Its tables have the same rows, which include the times of the measurements.
type Fold struct {
	Cutoff   float64
	Model    *Model        // fitted to the data up to the cut-off
	Forecast *series.Table // with bands for measurements, if the model has bands

	// The naive forecasts: the last measurement, and the least-squares line through
	// the measurements that lie as far back as the forecast goes ahead, at least three.
	LastValue, Line *series.Table
}

// A Score compares the forecasts of one variable with its measurements, over all cut-offs.
type Score struct {
	Variable     string
	Measurements int

	// Root mean square errors. The model's is infinite if a forecast blew up.
	Model, LastValue, Line float64

	// Coverage is the share of the measurements inside the bands, or NaN without bands.
	Coverage float64
}

// Backtest fits a model to the data up to each of a few cut-offs, forecasts what was
// measured next, and compares that with naive forecasts. No fit sees anything past its
// cut-off. The forecasts are given the later inputs, and nothing else.
func Backtest(ctx context.Context, obs *series.Observations, opts BacktestOptions) (*BacktestResult, error) {
	obs, err := prepare(obs, 0)
	if err != nil {
		return nil, err
	}
	b := &BacktestResult{obs: obs, band: cmp.Or(opts.Band, defaultBand)}
	if err := cmp.Or(checkHorizon(opts.Horizon), checkBand(b.band)); err != nil {
		return nil, err
	}
	cutoffs, err := opts.cutoffs(obs)
	if err != nil {
		return nil, err
	}
	if opts.Refit == nil {
		opts.Refit = func(ctx context.Context, past *series.Observations) (*Model, error) {
			return Fit(ctx, past, opts.Fit)
		}
	}
	var caveats notes
	step := progress.Counter(ctx, "backtesting", len(cutoffs)-1)
	for k, cutoff := range cutoffs[:len(cutoffs)-1] {
		to, label := cutoffs[k+1], "cut-off "+formatTime(obs.Clock, cutoff)
		if opts.Horizon > 0 {
			to = min(cutoff+opts.Horizon, cutoffs[len(cutoffs)-1])
		}
		past := cloneObservations(obs.Between(math.Inf(-1), cutoff))
		past.Runs = slices.DeleteFunc(past.Runs, func(run series.Run) bool { return len(run.Times()) == 0 })
		m, err := opts.Refit(progress.With(ctx, nil), past)
		if err == nil && m == nil {
			err = errors.New("no model came from Refit")
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", label, err)
		}
		if err := b.add(ctx, m, cutoff, to); errors.As(err, new(*SimulationError)) {
			caveats.add(label, err.Error())
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", label, err)
		}
		for _, w := range slices.Concat(m.Warnings(), b.folds[k].Forecast.Warnings) {
			caveats.add(label, w)
		}
		step()
	}
	for _, name := range b.folds[0].Model.Measured() {
		s := b.score(name)
		if s.Measurements == 0 {
			continue
		}
		b.scores = append(b.scores, s)
		if s.Model > min(s.LastValue, s.Line) {
			caveats.add(name, "a naive forecast does better than the model")
		}
		if s.Coverage < b.band-max(0.15, 2*math.Sqrt(b.band*(1-b.band)/float64(s.Measurements))) {
			caveats.add(name, "the bands hold far fewer measurements than they should")
		}
	}
	if b.scores == nil {
		return nil, errors.New("nothing was measured within the horizon after the cut-offs; lengthen it")
	}
	b.warnings = caveats.warnings()
	return b, nil
}

// cutoffs returns the ascending cut-offs, and then the end of the data.
func (o BacktestOptions) cutoffs(obs *series.Observations) ([]float64, error) {
	var all series.Run
	for _, run := range obs.Runs {
		all.Series = append(all.Series, run.Series...)
	}
	times := all.Times()
	if len(times) < 4 {
		return nil, fmt.Errorf("a backtest needs measurements at more than %d times", len(times))
	}
	first, last := times[0], times[len(times)-1]
	at := func(percent int) float64 { return times[(len(times)-1)*percent/100] }
	cutoffs := slices.Clone(o.Cutoffs)
	switch final := last - o.Horizon; {
	case len(cutoffs) > 0:
	case o.Horizon == 0:
		cutoffs = []float64{at(55), at(70), at(85)}
	case final <= first:
		return nil, fmt.Errorf("the horizon, %v, is no shorter than the data", o.Horizon)
	case final <= at(50):
		cutoffs = []float64{final}
	default:
		cutoffs = evenTimes(max(at(50), final-2*o.Horizon), final, 3)
	}
	for _, t := range cutoffs {
		if !(first < t && t < last) {
			return nil, fmt.Errorf("the cut-off %s is not inside the data, which run from %s to %s",
				formatTime(obs.Clock, t), formatTime(obs.Clock, first), formatTime(obs.Clock, last))
		}
	}
	slices.Sort(cutoffs)
	return append(slices.Compact(cutoffs), last), nil
}

// add appends the forecasts of the runs that cross a cut-off. It does so after a [SimulationError] too.
func (b *BacktestResult) add(ctx context.Context, m *Model, cutoff, to float64) error {
	const points = 60
	var names []string
	var kinds model.InputKinds
	for u, name := range m.Inputs() {
		if kind := m.c.Kinds.Of(u); kind != model.Time {
			names, kinds = append(names, name), append(kinds, kind)
		}
	}
	inputs, err := b.obs.Indices(names...)
	if err != nil {
		return err
	}
	query := &series.Table{
		Clock: b.obs.Clock, Names: names, Columns: make([][]float64, len(inputs)), Doses: map[string][]series.Dose{},
	}
	for r, seen := range m.c.Observations.Runs {
		if _, last := seen.Span(); last > cutoff {
			return errors.New("the model saw later data; fit it to the observations that Refit is given")
		}
		run := runNamed(b.obs, seen.Name)
		_, last := run.Span()
		if _, ok := m.predictor.End(r); !ok || last <= cutoff {
			continue
		}
		times := slices.DeleteFunc(run.Times(), func(t float64) bool { return t < cutoff || t > to })
		times = slices.Compact(slices.Sorted(slices.Values(append(times, evenTimes(cutoff, min(to, last), points)...))))
		query.Doses[run.Name] = run.Doses
		for _, t := range times {
			query.Runs, query.Times = append(query.Runs, run.Name), append(query.Times, t)
			for u, j := range inputs {
				query.Columns[u] = append(query.Columns[u], kinds[u].At(run.Series[j], t))
			}
		}
	}
	if query.Len() == 0 {
		return errors.New("no run has measurements on both sides of it")
	}
	opts := ForecastOptions{At: query, Measurements: true}
	if m.predictor.HasBands() {
		opts.Band = b.band
	}
	fold := Fold{
		Cutoff: cutoff, Model: m, LastValue: blankTable(query, m.outputs()), Line: blankTable(query, m.outputs()),
	}
	fold.Forecast, err = m.Forecast(ctx, opts)
	if fold.Forecast == nil {
		return err
	}
	runs, rows := query.ByRun()
	for r, name := range runs {
		for j, s := range runNamed(m.c.Observations.Observations, name).Series[:m.layout.Outputs()] {
			if s.Len() == 0 {
				continue
			}
			level, slope := trend(s, cutoff, to-cutoff)
			last := stat.Mean(s.Between(s.Times[s.Len()-1], cutoff).Values, nil)
			for _, i := range rows[r] {
				fold.LastValue.Columns[j][i], fold.Line.Columns[j][i] = last, level+slope*(query.Times[i]-cutoff)
			}
		}
	}
	b.folds = append(b.folds, fold)
	return err
}

// runNamed returns a run, or an empty one if there is none of that name.
func runNamed(obs *series.Observations, name string) series.Run {
	if r := slices.IndexFunc(obs.Runs, func(run series.Run) bool { return run.Name == name }); r >= 0 {
		return obs.Runs[r]
	}
	return series.Run{}
}

// trend returns the level at the cut-off, and the slope, of a line through the latest measurements.
func trend(s series.Series, cutoff, window float64) (level, slope float64) {
	s = s.Between(min(cutoff-window, s.Times[max(0, s.Len()-3)]), cutoff)
	if s.Times[0] == s.Times[s.Len()-1] {
		return stat.Mean(s.Values, nil), 0
	}
	elapsed := make([]float64, s.Len())
	for i, t := range s.Times {
		elapsed[i] = t - cutoff
	}
	return stat.LinearRegression(elapsed, s.Values, nil, false)
}

func (b *BacktestResult) score(variable string) Score {
	j := slices.Index(b.obs.Names, variable)
	var squares [3]float64
	var count, inside float64
	for _, fold := range b.folds {
		if j < 0 || fold.Line.Column(variable) == nil {
			continue
		}
		low, high := fold.Forecast.Column(variable+words.LowSuffix), fold.Forecast.Column(variable+words.HighSuffix)
		names, rows := fold.Forecast.ByRun()
		for r, name := range names {
			s := runNamed(b.obs, name).Series[j]
			for _, i := range rows[r] {
				t := fold.Forecast.Times[i]
				if t == fold.Cutoff || math.IsNaN(fold.Line.Column(variable)[i]) {
					continue
				}
				for _, v := range s.Between(t, t).Values {
					for k, table := range []*series.Table{fold.Forecast, fold.LastValue, fold.Line} {
						squares[k] += math.Pow(table.Column(variable)[i]-v, 2)
					}
					count++
					if !fold.Model.predictor.HasBands() {
						inside = math.NaN()
					} else if low[i] <= v && v <= high[i] {
						inside++
					}
				}
			}
		}
	}
	if math.IsNaN(squares[0]) {
		squares[0] = math.Inf(1)
	}
	return Score{
		variable,
		int(count),
		math.Sqrt(squares[0] / count),
		math.Sqrt(squares[1] / count),
		math.Sqrt(squares[2] / count),
		inside / count,
	}
}

// Observations returns a copy of all the data.
func (b *BacktestResult) Observations() *series.Observations { return cloneObservations(b.obs) }

// Scores returns one for each variable that was measured after a cut-off.
func (b *BacktestResult) Scores() []Score { return slices.Clone(b.scores) }

// Folds returns a copy of the forecasts, in order of cut-off.
func (b *BacktestResult) Folds() []Fold {
	folds := slices.Clone(b.folds)
	for k, f := range folds {
		folds[k].Forecast = cloneTable(f.Forecast)
		folds[k].LastValue = cloneTable(f.LastValue)
		folds[k].Line = cloneTable(f.Line)
	}
	return folds
}

func cloneTable(t *series.Table) *series.Table {
	out := blankTable(t, slices.Clone(t.Names))
	out.Units, out.Warnings = maps.Clone(t.Units), slices.Clone(t.Warnings)
	for j, column := range t.Columns {
		copy(out.Columns[j], column)
	}
	return out
}

// Warnings returns what qualifies the models and their forecasts.
func (b *BacktestResult) Warnings() []string { return slices.Clone(b.warnings) }

// String returns a summary: the cut-offs, the scores and the warnings.
func (b *BacktestResult) String() string {
	var text strings.Builder
	var cutoffs []string
	for _, f := range b.folds {
		cutoffs = append(cutoffs, formatTime(b.obs.Clock, f.Cutoff))
	}
	fmt.Fprintf(&text, "Backtest with cut-offs at %s: root mean square errors\n", some(cutoffs))
	if len(b.folds) > 0 {
		text.WriteString(observed.ReadAs(b.obs, b.folds[0].Model.Inputs(), "\n"))
	}
	rows := [][]string{
		{
			"variable",
			"measurements",
			"model",
			"last value",
			"straight line",
			fmt.Sprintf("inside the %.4g%% band", 100*b.band),
		},
	}
	for _, s := range b.scores[:min(len(b.scores), summaryRows)] {
		coverage := fmt.Sprintf("%.0f%%", 100*s.Coverage)
		if math.IsNaN(s.Coverage) {
			coverage = "no band"
		}
		rows = append(rows, []string{s.Variable, fmt.Sprint(s.Measurements),
			rounded(s.Model, 3), rounded(s.LastValue, 3), rounded(s.Line, 3), coverage})
	}
	text.WriteString(aligned(rows))
	if more := len(b.scores) - summaryRows; more > 0 {
		fmt.Fprintf(&text, "  and %d more\n", more)
	}
	if len(b.folds) > 0 && b.folds[0].Model.layout.Inputs > 0 {
		fmt.Fprintf(&text, "The model's forecasts were given the later values of %s.\n",
			some(b.folds[0].Model.Inputs()))
	}
	return withWarnings(text.String(), b.warnings)
}
