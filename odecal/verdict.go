package odecal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/diagnose"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
)

// A WarningKind lets a program tell one warning of a model from another, whatever their words.
type WarningKind string

// The kinds of warning.
const (
	WarnOther        WarningKind = ""                                // of the table, the smoothing or a constant
	WarnNaive        WarningKind = WarningKind(fitted.Naive)         // nothing clearly beats f = 0
	WarnProcessNoise WarningKind = WarningKind(fitted.Process)       // no single solution follows a whole run
	WarnNotConverged WarningKind = WarningKind(fitted.Unconverged)   // the search may have stopped short of the optimum
	WarnResiduals    WarningKind = WarningKind(fitted.Pattern)       // they run in streaks, or follow the time
	WarnRunsDiffer   WarningKind = WarningKind(fitted.RunsDiffer)    // more than the model allows for
	WarnForecast     WarningKind = WarningKind(fitted.PoorForecast)  // it forecast the end of the data worse than the last value did
	WarnInput        WarningKind = WarningKind(fitted.UnvariedInput) // an input did not vary enough to show its effect
	WarnAmbiguous    WarningKind = WarningKind(fitted.Ambiguous)     // other constants, or models that forecast differently, fit about as well
)

// WarningKinds returns the kind of each of the [Model.Warnings].
func (m *Model) WarningKinds() []WarningKind {
	var kinds []WarningKind
	for _, w := range m.c.Warnings {
		kinds = append(kinds, WarningKind(m.c.Doubts[w]))
	}
	return kinds
}

// Verdict says in plain sentences how closely the model follows the data, whether it beat a naive
// forecast, and whether anything is doubtful. [Model.Warnings] has each doubt, with what to try next.
// A model that an earlier release saved has no verdict.
func (m *Model) Verdict() []string { return slices.Clone(m.c.Verdict) }

// attached returns the model of new content. attach gives it the user's functions.
func attached(c *modelContent, attach func(*Model) error) (*Model, error) {
	m, err := checkedModel(c)
	if err != nil {
		return nil, err
	}
	return m, attach(m)
}

// judge checks new content, and adds its verdict and its doubts.
func judge(ctx context.Context, c *modelContent, attach func(*Model) error) error {
	m, err := attached(c, attach)
	if err != nil {
		return err
	}
	along, err := m.reports(ctx, m.Residuals)
	if err != nil {
		return err
	}
	whole := along
	if len(m.c.Diffusion) > 0 && len(m.c.Path) > 0 {
		whole, err = m.reports(ctx, func(ctx context.Context) (Residuals, error) {
			return m.residuals(ctx, m.predictor.Unbroken)
		})
		if err != nil {
			return err
		}
	}
	if m.c.Likelihood != nil { // otherwise its solution was never fitted to the measurements
		m.doubtResiduals(along)
	}
	if method := m.c.Record.Method; method == Paper || method == GRADE {
		m.doubtUnrefined(whole)
	}
	m.doubtKnownNoise(along)
	m.doubtInputs()
	m.doubtRivals(ctx)
	m.c.Verdict = []string{m.closeness(whole) + divergence(whole), m.forecastVerdict()}
	switch len(m.c.Warnings) {
	case 0:
		m.c.Verdict = append(m.c.Verdict, "No check found anything doubtful.")
	case 1:
		m.c.Verdict = append(m.c.Verdict, "One thing is doubtful; see the warning.")
	default:
		m.c.Verdict = append(m.c.Verdict, fmt.Sprintf("%d things are doubtful; see the warnings.", len(m.c.Warnings)))
	}
	return nil
}

// reports returns one for each of [Model.Measured].
func (m *Model) reports(
	ctx context.Context, residuals func(context.Context) (Residuals, error),
) ([]diagnose.Report, error) {
	all, err := residuals(ctx)
	if err != nil {
		return nil, err
	}
	_, rows := all.byVariable()
	names := m.Measured()
	reports := make([]diagnose.Report, len(names))
	for j, name := range names {
		var runs [][]diagnose.Point
		lost := false
		for i, row := range rows[name] {
			if i == 0 || row.Run != rows[name][i-1].Run {
				runs = append(runs, nil)
			}
			if num.Finite(row.Standardised) {
				runs[len(runs)-1] = append(runs[len(runs)-1], diagnose.Point{
					Time: row.Time, Value: row.Measured, Fitted: row.Fitted, Standardised: row.Standardised,
				})
			}
			lost = lost || math.IsNaN(row.Fitted) && len(runs[len(runs)-1]) > 0
		}
		reports[j] = diagnose.Check(runs, len(names))
		if lost {
			reports[j].Error = math.Inf(1)
		}
	}
	return reports, nil
}

func (m *Model) closeness(reports []diagnose.Report) string {
	const mostNamed = 5
	if slices.ContainsFunc(reports, func(r diagnose.Report) bool { return math.IsInf(r.Error, 0) }) {
		return "The model's solution ends before the data do, so it is good only for short stretches."
	}
	if len(reports) > mostNamed {
		return m.closenessOfMany(reports)
	}
	var parts []string
	for j, name := range m.Measured() {
		r, unit := reports[j], m.c.Observations.Units[name]
		part := name + " by " + rounded(r.Error, 2)
		if unit != "" {
			part += " " + unit
		}
		if r.Noise < r.Error/2 {
			part += fmt.Sprintf(" (noise alone would give about %s)", rounded(r.Noise, 2))
		}
		parts = append(parts, part)
	}
	text := "The model's solution typically misses " + some(parts)
	switch n := len(m.c.Outliers); {
	case n == 1:
		text += ", counting one outlier"
	case n > 1:
		text += fmt.Sprintf(", counting %d outliers", n)
	}
	return text + "."
}

// closenessOfMany gives the errors as shares of each variable's standard deviation.
func (m *Model) closenessOfMany(reports []diagnose.Report) string {
	var misses, noises []float64
	worst, highest := "", -1.0
	for j, name := range m.Measured() {
		r := reports[j]
		miss := 100 * r.Error / cmp.Or(r.Spread, math.Inf(1))
		if miss > highest {
			worst, highest = name, miss
		}
		misses, noises = append(misses, miss), append(noises, 100*r.Noise/cmp.Or(r.Spread, math.Inf(1)))
	}
	slices.Sort(misses)
	slices.Sort(noises)
	miss, noise := misses[len(misses)/2], noises[len(noises)/2]
	text := fmt.Sprintf("The model's solution misses the typical variable by %s%% of its standard deviation", rounded(miss, 2))
	if noise < miss/2 {
		text += fmt.Sprintf(" (noise alone would give about %s%%)", rounded(noise, 2))
	}
	return text + fmt.Sprintf(", and the worst, %s, by %s%%.", worst, rounded(highest, 2))
}

// divergence explains a solution that starts well and then loses most variables.
func divergence(reports []diagnose.Report) string {
	const far = 4 // times the error early on, and the noise
	lost := num.Where(reports, func(r diagnose.Report) bool {
		return r.Error > far*max(r.Early, r.Noise) && r.Error > r.Spread/2 && !math.IsInf(r.Error, 0)
	})
	if 2*len(lost) <= len(reports) {
		return ""
	}
	return " It follows the start of a run far better. Small errors grow like that in chaos, " +
		"and under a law that is slightly wrong, so trust it only for short forecasts."
}

// forecastVerdict also warns of a forecast that is clearly worse than the last value, and than noise explains.
func (m *Model) forecastVerdict() string {
	const worse, beyondNoise = 1.25, 2
	t := m.c.Ahead
	if t == nil || t.LastValue == 0 {
		return "Its forecasts were not tested; a backtest does that."
	}
	ratio := t.Model / t.LastValue
	if ratio > worse && t.Model > beyondNoise*t.Noise {
		m.c.Doubt(fitted.PoorForecast,
			"with its constants fitted to the earlier data alone, it forecast the rest worse than "+
				"repeating the last value; trust it only within the data, or measure for longer")
	}
	return fmt.Sprintf("With its constants fitted to the first four fifths of each run, it forecast the rest with %s times the error of repeating the last value.",
		rounded(ratio, 2))
}

func (m *Model) doubtResiduals(reports []diagnose.Report) {
	var patterns, runs notes
	state := "a hidden state"
	if slices.ContainsFunc(m.Variables(), func(name string) bool { return !slices.Contains(m.Measured(), name) }) {
		state = "another hidden state"
	}
	remedy := "look at the residuals, and try " + state + " (--latent), an input or a form of your own"
	for j, name := range m.Measured() {
		switch r := reports[j]; {
		case r.Trend:
			patterns.add(name, "the model misses all runs in the same way at some stage, so its law lacks something; "+remedy)
		case r.Streaks:
			patterns.add(name, "the residuals run in streaks, so the model misses part of the motion or the errors are not independent, "+
				"and standard errors are too small; "+remedy)
		}
		if reports[j].Runs {
			runs.add(name, "some runs lie to one side of the model throughout; add what sets them apart as a column, or write a form with constants by run")
		}
	}
	m.c.Doubt(fitted.Pattern, patterns.warnings()...)
	m.c.Doubt(fitted.RunsDiffer, runs.warnings()...)
}

// doubtUnrefined warns of a solution that is further from the measurements than their mean is.
// A method that only matches derivatives never looks at its solution, and so cannot notice.
func (m *Model) doubtUnrefined(reports []diagnose.Report) {
	var n notes
	for j, name := range m.Measured() {
		if r := reports[j]; r.Spread > 0 && r.Error > r.Spread {
			n.add(name, "the model's solution follows the measurements worse than their mean does; "+
				"this method fits only the rates, so use the default if you want to simulate")
		}
	}
	m.c.Doubt(fitted.Process, n.warnings()...)
}

// doubtKnownNoise warns of residuals that are well beyond the standard deviations in the table.
func (m *Model) doubtKnownNoise(reports []diagnose.Report) {
	const beyond = 2
	var n notes
	for k, name := range m.Measured() {
		known := m.c.Noise[slices.Index(m.outputs(), name)]
		if known.Kind == noise.Known && reports[k].Scatter > beyond {
			n.add(name, "the residuals are over twice the standard deviations in the table, so the model lacks something or those "+
				"understate the noise, and standard errors are too small; to have the noise estimated, delete that column")
		}
	}
	m.c.Doubt(fitted.Pattern, n.warnings()...)
}

// doubtInputs warns of an input that stood at one level whenever time passed.
func (m *Model) doubtInputs() {
	var n notes
	for u, name := range m.Inputs() {
		kind, levels := m.c.Kinds.Of(u), map[float64]bool{}
		for _, s := range m.c.Observations.Variable(m.layout.Outputs() + u) {
			for i, v := range s.Values {
				if (i+1 == s.Len() || s.Times[i+1] > s.Times[i]) && len(levels) < 2 {
					levels[v] = true
				}
			}
		}
		if len(levels) == 1 && kind != model.Time && m.c.Record.Method != calibrated {
			n.add(name, "it stood at one level throughout, so the data cannot show its effect, and a simulation at another level is a guess; "+
				"measure at other levels, and for a while before a step")
		}
	}
	m.c.Doubt(fitted.UnvariedInput, n.warnings()...)
}
