package widgets

import (
	"context"
	"errors"
	"strings"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

// A Report is a model with the checks that go with it, to pass to [Show] or [Figures]. Its view opens with
// the answer, goes on to the evidence, and folds the diagnostics away. All but the model may be nil.
type Report struct {
	Model     *odecal.Model
	Backtest  *odecal.BacktestResult
	Selection *odecal.Selection
	Curves    *odecal.Curves

	// Omitted says why some of the checks are missing. It is shown, and does not fail the cell.
	Omitted error
}

// maxFoldedEquations is how many the diagnostics list.
const maxFoldedEquations = 1000

// A report is a Report with what its sections share.
type report struct {
	Report
	*fit
	influences [][]influence // nil if the model has no solution
}

func reportView(ctx context.Context, given Report) (*view, error) {
	states, err := visit(ctx, given.Model)
	if err != nil && !errors.Is(err, errNoSolution) {
		return nil, err
	}
	r := &report{Report: given}
	r.fit, err = newFit(ctx, states)
	if err != nil {
		return nil, err
	}
	if r.fitted.Len() > 0 {
		r.influences, err = states.influences()
		if err != nil {
			return nil, err
		}
	}
	whole := &view{}
	sections := []func(context.Context) (*view, error){r.answer, r.evidence, r.backtest, r.drivers, r.diagnostics}
	for _, section := range sections {
		v, err := section(ctx)
		if err != nil {
			return nil, err
		}
		if v != nil {
			whole.parts = append(whole.parts, v)
		}
	}
	return whole, nil
}

// evidence is how the model follows the data.
func (r *report) evidence(ctx context.Context) (*view, error) {
	hidden, err := r.hiddenStates(ctx)
	if err != nil {
		return nil, err
	}
	v := &view{title: "Evidence"}
	v.figures = present(r.runsFigure(), spreadsFigure(r.Model.Estimates().Rows), r.inputsFigure(), hidden)
	if len(r.residuals.Rows) > 0 {
		residuals := residualsFigure(r.residuals, !r.crowded())
		if r.shifts() {
			residuals.caption += " Here the fit includes its shifts between measurements (process noise). " +
				"So these residuals, and the noise, are smaller than the misses in the verdict and in the first figure."
		}
		v.figures = append(v.figures, residuals)
	}
	return v, nil
}

// inputsFigure draws the inputs that change within a run. It is nil if there are none.
func (r *report) inputsFigure() *Figure {
	names := without(inOrder(r.obs.Names, r.Model.Inputs()), append(r.obs.Covariates(), r.obs.Clock.Label()))
	inputs, err := r.obs.Only(names...)
	if len(names) == 0 || err != nil {
		return nil
	}
	return runsFigure(inputs, chart.Points, "The inputs, which act on the system and have no equation.")
}

// backtest is how the model forecasts.
func (r *report) backtest(ctx context.Context) (v *view, err error) {
	v = &view{summary: "The forecast has not been tested on data that the fit did not see."}
	if r.Backtest != nil {
		v, err = backtestView(r.Backtest, r.typicalRuns())
		if err != nil {
			return nil, err
		}
		v.roles, v.warnings = "", nil // the table shows what they say of the scores, and the rest are in the diagnostics
	}
	v.title = "Forecasts"
	if r.fitted.Len() == 0 {
		return v, nil
	}
	forecast, err := r.forecast(ctx)
	v.figures = append(v.figures, present(forecast)...)
	return v, err
}

// typicalRuns returns the runs to draw if there are many, and otherwise nil.
func (r *report) typicalRuns() []string {
	var runs []string
	for _, e := range r.examples(byRun) {
		runs = append(runs, e.name)
	}
	if len(r.obs.Runs) <= maxRuns {
		return nil
	}
	return distinct(runs)
}

// drivers is a second opinion on them.
func (r *report) drivers(context.Context) (*view, error) {
	if r.Selection == nil {
		return nil, nil
	}
	targets, err := Targets(r.Selection).names()
	if err != nil {
		return nil, err
	}
	ranked := rank(r.Selection, targets)
	v := &view{title: "A second search for the drivers", warnings: without(r.Selection.Warnings(), r.doubts())}
	v.summary = "This search weighs each possible driver without assuming the equations above."
	if r.influences != nil {
		v.summary += " " + agreement(r.Model, r.influences, r.Selection)
	}
	v.summary += " A driver helps to predict its target, and is a cause only if all common causes were measured."
	if len(targets) > maxTableRows {
		v.figures = []*Figure{heatFigure(ranked, r.Selection.Sources(), len(targets), r.Selection.Record().Method)}
	} else {
		v.tables = []page.Block{driversTable(ranked, len(targets))}
	}
	return v, nil
}

// diagnostics folds away all that a reader seldom needs.
func (r *report) diagnostics(ctx context.Context) (*view, error) {
	m := r.Model
	v := &view{title: "Diagnostics"}
	if r.Omitted != nil {
		v.summary = "Left out of this report: " + strings.ReplaceAll(r.Omitted.Error(), "\n", "; ") + "."
	}
	fold := func(title string, part *view) {
		if part.text() != "" {
			v.parts = append(v.parts, &view{title: title, folded: true, parts: []*view{part}})
		}
	}
	if equations := m.Equations(); len(equations) > r.firstEquations() {
		rest := equations[r.firstEquations():]
		fold("The other equations", &view{tables: []page.Block{equationsBlock(rest, maxFoldedEquations, "")}})
	}
	estimates := constantsTable(m.Equations())
	if isForm(m) {
		estimates = estimatesTable(shared(m.Estimates().Rows),
			"Intervals take the form as right. A spread is a standard deviation between runs.")
	}
	fold("Standard errors", &view{tables: []page.Block{estimates}})
	fold("How the model was chosen", choiceView(m, r.obs))
	if r.fitted.Len() > 0 {
		field, err := r.fieldFigures()
		if err != nil {
			return nil, err
		}
		fold("The shape of the equations", &view{figures: field})
	}
	fold("The size of the residuals", &view{tables: []page.Block{residualsTable(r.residuals)}})
	if r.Curves != nil {
		curves, err := viewOf(ctx, r.Curves)
		if err != nil {
			return nil, err
		}
		curves.roles, curves.warnings = "", without(curves.warnings, r.doubts())
		curves.summary = "A smooth curve through each variable is where the search starts. It knows no equation, so its estimate of the noise " +
			"differs from the model's: it takes quick turns for noise, and has one level for all values. The model's is the one that bands use."
		fold("Smoothing", curves)
	}
	others := r.doubts()[min(len(r.doubts()), maxDoubts):]
	if r.Backtest != nil {
		others = append(others, r.Backtest.Warnings()...)
	}
	if len(others) > 0 {
		fold("Further warnings, and those of the backtest's fits", &view{tables: []page.Block{page.List(others)}})
	}
	return v, nil
}
