package widgets

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

// The most rows in a table of constants or parameters, and the most statements of a form.
const (
	maxConstants  = 30
	maxStatements = 48
)

// isCalibrated reports whether the user wrote the model.
func isCalibrated(m *odecal.Model) bool { return m.Record().Method == "calibrate" }

// isForm reports whether the model is the user's form, or a textbook law that was written as one.
func isForm(m *odecal.Model) bool { return isCalibrated(m) || m.Parameters() != nil }

func modelView(ctx context.Context, m *odecal.Model) (*view, error) {
	states, err := visit(ctx, m)
	if err != nil && !errors.Is(err, errNoSolution) {
		return nil, err
	}
	f, err := newFit(ctx, states)
	if err != nil {
		return nil, err
	}
	obs, equations := f.obs, m.Equations()
	v := &view{summary: "A model of " + census(obs, m.Inputs()...) + ".", roles: observed.ReadAs(obs, m.Inputs(), ".")}
	v.warnings = distinct(slices.Concat(m.Warnings(), f.fitted.Warnings))
	most, constants := worthShowing(equations), constantsTable(equations)
	if isForm(m) {
		most = maxStatements
		constants = headed("Parameters",
			estimatesTable(shared(m.Estimates().Rows), "Intervals take the form as right."))
	}
	v.tables = []page.Block{equationsBlock(equations, most, joinSentences(append(symbolNotes(m), unitsOf(obs))))}
	if verdict := m.Verdict(); verdict != nil {
		v.tables = append(v.tables, headed("Verdict", page.List(verdict)))
	}
	v.tables = append(v.tables, constants)
	choice := choiceView(m, obs)
	choice.title, choice.folded, choice.figures = "How the model was chosen, and its noise", true, nil
	v.parts = []*view{choice}
	v.figures, err = f.figures(ctx)
	return v, err
}

// figures returns all that are drawn of a model.
func (f *fit) figures(ctx context.Context) ([]*Figure, error) {
	solution, err := f.figure()
	if err != nil {
		return nil, err
	}
	hidden, err := f.hiddenStates(ctx)
	figures := present(solution, hidden, lossFigure(f.model))
	if err != nil || f.fitted.Len() == 0 {
		return figures, err
	}
	field, err := f.fieldFigures()
	if err != nil {
		return nil, err
	}
	forecast, err := f.forecast(ctx)
	return slices.Concat(figures, field,
		present(forecast, f.runsFigure(), spreadsFigure(f.model.Estimates().Rows))), err
}

// choiceView says how a model came about.
func choiceView(m *odecal.Model, obs *series.Observations) *view {
	record := m.Record()
	summary := fmt.Sprintf("An equation of order %d, by method %s with seed %d.", m.Order(), record.Method, record.Seed)
	if isCalibrated(m) {
		summary = fmt.Sprintf("A form, calibrated with seed %d.", record.Seed)
	}
	return &view{
		summary: summary,
		tables:  []page.Block{comparisonTable(m.Comparison()), notesBlock(m, obs)},
		figures: present(lossFigure(m)),
	}
}

// explainsSymbol reports whether a note is one that a reader of the equations needs.
func explainsSymbol(note string) bool {
	return strings.Contains(note, " is a hidden state") || strings.HasPrefix(note, "each run has its own")
}

// symbolNotes returns those notes as sentences.
func symbolNotes(m *odecal.Model) []string {
	var sentences []string
	for _, note := range num.Where(m.Notes(), explainsSymbol) {
		sentences = append(sentences, strings.Replace(note, "each run", "Each run", 1)+".")
	}
	return sentences
}

// worthShowing returns how many of a learnt model's equations to show.
func worthShowing(equations []odecal.Equation) int {
	hasConstants := func(eq odecal.Equation) bool { return len(eq.Constants) > 0 }
	if len(equations) > maxTableRows && !slices.ContainsFunc(equations, hasConstants) {
		return 3 // they all read alike, as network(…)
	}
	return maxTableRows
}

func equationsBlock(equations []odecal.Equation, most int, note string) page.Block {
	var formulas []page.Formula
	for _, eq := range equations[:min(len(equations), most)] {
		formulas = append(formulas, page.Formula{Text: eq.Text, TeX: eq.LaTeX})
	}
	return annotated(page.Equations(formulas), note, firstOf(len(formulas), len(equations), "equations"))
}

func equationsView(equations []odecal.Equation) *view {
	if len(equations) == 0 {
		return &view{summary: "There are no equations."}
	}
	return &view{tables: []page.Block{equationsBlock(equations, maxStatements, ""), constantsTable(equations)}}
}

// unitsOf lists the units that are known, in a sentence.
func unitsOf(obs *series.Observations) string {
	var units []string
	if obs.Clock.Dates || obs.Clock.Unit != "" {
		units = append(units, "time in "+cmp.Or(obs.Clock.Unit, "days"))
	}
	for _, name := range obs.Names {
		if unit := obs.Units[name]; unit != "" {
			units = append(units, name+" in "+unit)
		}
	}
	if unit := obs.Units[obs.Names[0]]; unit != "" && len(obs.Names) > 2 &&
		!slices.ContainsFunc(obs.Names, func(name string) bool { return obs.Units[name] != unit }) {
		units = append(units[:len(units)-len(obs.Names)], "every variable in "+unit)
	}
	return sentence("Units", units)
}

// standardError writes one to two digits.
func standardError(stdErr float64) string {
	return cmp.Or(within(stdErr, stdErr), "unknown")
}

func constantsTable(equations []odecal.Equation) page.Block {
	var rows [][]string
	for _, eq := range equations {
		for _, c := range eq.Constants {
			rows = append(rows, append([]string{heading(eq.Variable, nil)}, constantCells(c)...))
		}
	}
	if rows == nil {
		return page.Block{}
	}
	shown := rows[:min(len(rows), maxConstants)]
	return page.Join(page.Heading("Constants"), annotated(
		page.MixedTable([]string{"equation of", "term", "constant", "value", "standard error"}, shown, 3),
		"Standard errors take the choice of terms as right.", firstOf(len(shown), len(rows), "constants")))
}

func constantsView(constants []odecal.Constant) *view {
	if len(constants) == 0 {
		return &view{summary: "There are no constants."}
	}
	var rows [][]string
	for _, c := range constants[:min(len(constants), maxConstants)] {
		rows = append(rows, constantCells(c))
	}
	header := []string{"term", "constant", "value", "standard error"}
	return &view{
		tables: []page.Block{
			annotated(page.MixedTable(header, rows, 2), firstOf(len(rows), len(constants), "constants")),
		},
	}
}

func constantCells(c odecal.Constant) []string {
	return []string{c.Term, c.Name, within(c.Value, c.StdErr), standardError(c.StdErr)}
}

func candidatesView(trials []odecal.Candidate) *view {
	block := comparisonTable(trials)
	if block.Text == "" {
		return &view{summary: "No kinds of model were compared."}
	}
	return &view{tables: []page.Block{block}}
}

func comparisonTable(trials []odecal.Candidate) page.Block {
	var rows [][]string
	var reasons []string
	weighed := slices.ContainsFunc(trials, func(t odecal.Candidate) bool { return t.Weight > 0 })
	skipped := map[string][]string{} // by reason
	for _, t := range trials {
		if t.Skipped != "" {
			reasons, skipped[t.Skipped] = append(reasons, t.Skipped), append(skipped[t.Skipped], t.Name)
			continue
		}
		if t.Chosen {
			t.Name += " (chosen)"
		}
		row := []string{t.Name, strconv.Itoa(t.Parameters), cmp.Or(score(t.Error), "none")}
		if weighed {
			row = slices.Insert(row, 2, fmt.Sprintf("%.0f%%", 100*t.Weight))
		}
		rows = append(rows, row)
	}
	if rows == nil {
		return page.Block{}
	}
	header := []string{"kind of model", "parameters", "error"}
	notes := []string{
		"The error is that of a forecast within the data, as a mean square that noise alone would make 1; outliers raise it.",
	}
	if weighed { // as those that format 1 saved were not
		header = slices.Insert(header, 2, "weight")
		notes = slices.Insert(notes, 0,
			"The weight is each one's probability, from the evidence, which alone makes the choice.")
	}
	for _, reason := range distinct(reasons) {
		notes = append(notes, fmt.Sprintf("Not compared: %s (%s).", strings.Join(skipped[reason], ", "), reason))
	}
	return page.Join(page.Heading("Candidates"), table(header, rows, notes...))
}

// notesBlock has the method's own notes, the noise and the outliers.
func notesBlock(m *odecal.Model, obs *series.Observations) page.Block {
	var lines, noises, outliers []string
	for _, note := range slices.DeleteFunc(m.Notes(), explainsSymbol) {
		lines = append(lines, strings.TrimSuffix(note, ".")+".") // not capitalised, as it may begin with a name
	}
	for _, name := range m.Measured() {
		j := slices.Index(obs.Names, name)
		lo, hi := extremes(obs.Variable(j)...)
		least, most := m.Noise(name, max(lo, min(0, hi))), m.Noise(name, max(-lo, hi))
		if lo > hi || math.IsNaN(least) {
			continue
		}
		text := name + " " + standardError(least)
		if standardError(most) != standardError(least) {
			text += " to " + standardError(most) + " with the level"
		}
		noises = append(noises, text)
	}
	all := m.Outliers()
	for _, o := range all {
		from, to := runOf(obs, o.Run).Span()
		text := o.Variable + " at " + moment(obs.Clock, o.Time, to-from)
		if len(obs.Runs) > 1 {
			text += " in run " + o.Run
		}
		outliers = append(outliers, text)
	}
	lines = append(lines, sentence("Standard deviation of the noise", noises),
		sentence(count(len(all), "outlier")+", down-weighted", outliers))
	lines = slices.DeleteFunc(lines, func(s string) bool { return s == "" })
	if len(lines) == 0 {
		return page.Block{}
	}
	shown := lines[max(0, len(lines)-maxTableRows):]
	if len(shown) < len(lines) {
		return page.Join(page.Heading("Notes"), page.List(shown),
			page.Caption("The model's Notes method returns more."))
	}
	return page.Join(page.Heading("Notes"), page.List(shown))
}

func extremes(all ...series.Series) (lo, hi float64) {
	limits := observed.Range(all)
	return limits[0], limits[1]
}

// lossFigure returns nil if the model trained no network.
func lossFigure(m *odecal.Model) *Figure {
	train := chart.Mark{Label: "training", Kind: chart.Line, Ink: chart.Blue}
	validate := chart.Mark{Label: "held out", Kind: chart.Dashes, Ink: chart.Vermilion}
	for _, loss := range m.Training() {
		train.X, train.Y = append(train.X, float64(loss.Step)), append(train.Y, loss.Train)
		if loss.Validate > 0 {
			validate.X, validate.Y = append(validate.X, float64(loss.Step)), append(validate.Y, loss.Validate)
		}
	}
	marks := slices.DeleteFunc([]chart.Mark{train, validate}, func(m chart.Mark) bool { return len(m.X) == 0 })
	if len(marks) == 0 {
		return nil
	}
	return newFigure(1, []chart.Panel{
		{Title: "Loss", X: chart.Axis{Label: "step"}, Y: chart.Axis{Log: true}, Marks: marks},
	},
		"The network's mean squared error on standardised derivatives, as it trained. Answering their mean would score about 1.")
}

// forecast continues a run for a quarter of its length. It is nil for a
// model with doses or changing inputs, whose future is unknown, and for one too large to draw whole.
func (f *fit) forecast(ctx context.Context) (*Figure, error) {
	const points = 100
	m := f.model
	run := f.typicalRun()
	from, to := run.Span()
	driven := f.dosed || len(without(m.Inputs(), f.obs.Covariates())) > 0
	if driven || len(m.Variables()) > maxPanels || from == to {
		return nil, nil
	}
	at := &series.Table{
		Clock: m.Clock(),
		Runs:  slices.Repeat([]string{run.Name}, points),
		Times: floats.Span(make([]float64, points), to, to+(to-from)/4),
	}
	forecast, err := m.Forecast(ctx, odecal.ForecastOptions{At: at, Measurements: true})
	if errors.As(err, new(*odecal.SimulationError)) {
		forecast.Warnings = append(forecast.Warnings, err.Error())
	} else if err != nil {
		return nil, err
	}
	times := run.Times()
	recent := f.obs.Between(min((from+to)/2, times[len(times)/2]), to) // late samples are often few
	recent.Runs = slices.DeleteFunc(slices.Clone(recent.Runs), func(r series.Run) bool { return r.Name != run.Name })
	line := Line("forecast", forecast)
	line.loose = true
	if line.err != nil { // the table is blank, as when it blows up at once
		return nil, nil
	}
	sentences := []string{"The last measurements, and the forecast.", f.which(run)}
	if forecast.Column(m.Measured()[0]+words.LowSuffix) != nil {
		sentences[0] = "The last measurements, and the forecast. Its band should hold 90% of new measurements, if the model is right."
	}
	for _, w := range forecast.Warnings {
		if !slices.Contains(m.Warnings(), w) {
			sentences = append(sentences, "Warning: "+strings.TrimSuffix(w, ".")+".")
		}
	}
	measured := Layer{label: "measured", kind: chart.Points, ink: chart.Grey, obs: recent}
	return overlay(OverlayOptions{Names: m.Measured(), Caption: joinSentences(sentences)}, []Layer{measured, line})
}
