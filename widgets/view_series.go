package widgets

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

// What one table can hold and stay readable.
const (
	maxTableRows    = 12
	maxTableColumns = 8
	maxNameLength   = 60
)

// maxPooledRuns is the most runs that share a panel.
const maxPooledRuns = 100

func observationsView(obs *series.Observations) (*view, error) {
	if err := obs.Validate(); err != nil {
		return nil, err
	}
	rows := make([][]string, min(len(obs.Names), maxTableRows))
	for j := range rows {
		n, from, to, lo, hi := 0, math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
		for _, s := range obs.Variable(j) {
			n += s.Len()
			for i, t := range s.Times {
				from, to, lo, hi = min(from, t), max(to, t), min(lo, s.Values[i]), max(hi, s.Values[i])
			}
		}
		rows[j] = []string{
			heading(obs.Names[j], obs.Units),
			strconv.Itoa(n),
			moment(obs.Clock, from, to-from),
			moment(obs.Clock, to, to-from),
			number(lo),
			number(hi),
		}
	}
	changing, err := obs.Only(without(obs.Names, obs.Covariates())...)
	if err != nil {
		return nil, err
	}
	measurements := runsFigure(changing, chart.Points, "The measurements of each variable.")
	header := []string{"variable", "measurements", "from", "to", "lowest", "highest"}
	covariates := sentence("Constant within each run, and so not drawn", obs.Covariates())
	return &view{
		summary:  census(obs) + ".",
		roles:    observed.ReadAs(obs, nil, "."),
		warnings: obs.Warnings,
		tables:   []page.Block{table(header, rows, covariates, firstOf(len(rows), len(obs.Names), "variables"))},
		figures:  present(measurements, scheduleFigure(changing)),
	}, nil
}

// census counts only the variables that were measured, and no covariate or input.
func census(obs *series.Observations, inputs ...string) string {
	var variables, measurements, censored, doses int
	covariates := obs.Covariates()
	for j, name := range obs.Names {
		if slices.Contains(covariates, name) || slices.Contains(inputs, name) {
			continue
		}
		before := measurements
		for _, s := range obs.Variable(j) {
			measurements += s.Len()
			for _, side := range s.Censored {
				if side != 0 {
					censored++
				}
			}
		}
		if measurements > before {
			variables++
		}
	}
	for _, run := range obs.Runs {
		doses += len(run.Doses)
	}
	text := count(measurements, "measurement")
	if censored > 0 {
		text += fmt.Sprintf(" (%d censored)", censored)
	}
	text += " of " + count(variables, "variable") + " in " + count(len(obs.Runs), "run")
	if doses > 0 {
		text += ", with " + count(doses, "dose")
	}
	return text
}

// runsFigure has a panel for each variable.
func runsFigure(obs *series.Observations, kind chart.Kind, caption string) *Figure {
	names, banded := Layer{kind: kind, obs: obs}.names(), ""
	if kind != chart.Points && len(names) < len(obs.Names) {
		banded = "The band around a column x spans x" + words.LowSuffix + " to x" + words.HighSuffix + "."
	}
	panels := make([]chart.Panel, min(len(names), maxPanels))
	for j := range panels {
		panels[j] = runsPanel(obs, kind, names[j])
	}
	pooled := ""
	if len(obs.Runs) > chart.Hues {
		pooled = "The runs share one colour."
	}
	return newFigure(0, panels, caption, banded, pooled, firstOf(len(panels), len(names), "variables"),
		firstOf(maxPooledRuns, len(obs.Runs), "runs"))
}

// runsPanel draws one variable. Its runs differ in colour if there are colours enough.
func runsPanel(obs *series.Observations, kind chart.Kind, name string) chart.Panel {
	runs, layer := obs.Runs[:min(len(obs.Runs), maxPooledRuns)], Layer{kind: kind, obs: obs}
	p := chart.Panel{Title: chart.WithUnit(name, obs.Units[name]), X: chart.TimeAxis(obs.Clock)}
	var doses []series.Dose
	for _, run := range runs {
		doses = append(doses, run.Doses...)
		layer.label, layer.ink = runStyle(obs, run.Name, kind)
		for _, m := range layer.marks(run.Name, name) {
			if m.Kind == chart.Band {
				m.Label = ""
			}
			p.Marks = append(p.Marks, m)
		}
	}
	p.Marks = append(p.Marks, doseMarks(doses)...)
	return p
}

// scheduleFigure has a row of times for each variable in each run. It is nil if all the rows would be the same.
func scheduleFigure(obs *series.Observations) *Figure {
	const most = 30 // rows
	usual, differ := obs.Runs[0].Series[0].Times, false
	for _, run := range obs.Runs {
		differ = differ || slices.ContainsFunc(run.Series, func(s series.Series) bool {
			return !slices.Equal(s.Times, usual)
		})
	}
	if !differ {
		return nil
	}
	names := obs.Names[:min(len(obs.Names), most/min(len(obs.Runs), maxRuns))]
	runs := obs.Runs[:min(len(obs.Runs), most/len(names))]
	p := chart.Panel{X: chart.TimeAxis(obs.Clock)}
	for _, run := range runs {
		for j, name := range names {
			m := chart.Mark{Kind: chart.Points, X: run.Series[j].Times}
			m.Y = slices.Repeat([]float64{float64(-len(p.Y.Names))}, len(m.X))
			if len(obs.Runs) > 1 {
				name += ", run " + run.Name
			}
			_, m.Ink = runStyle(obs, run.Name, m.Kind)
			p.Marks, p.Y.Names = append(p.Marks, m), append(p.Y.Names, name)
		}
	}
	return newFigure(1, []chart.Panel{p}, "When each variable was measured.",
		firstOf(len(names), len(obs.Names), "variables"), firstOf(len(runs), len(obs.Runs), "runs"))
}

// tableView lists the first rows, and draws the columns if the table has times and is too long to list.
func tableView(t *series.Table) (*view, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	var header []string
	rows := make([][]string, min(t.Len(), maxTableRows))
	add := func(name string, cell func(i int) string) {
		header = append(header, name)
		for i := range rows {
			rows[i] = append(rows[i], cell(i))
		}
	}
	if t.Runs != nil {
		add("run", func(i int) string { return chart.Shorten(t.Runs[i], maxNameLength) })
	}
	if t.Times != nil {
		add(chart.Shorten(t.Clock.Label(), maxNameLength), func(i int) string {
			return moment(t.Clock, t.Times[i], t.Times[len(rows)-1]-t.Times[0])
		})
	}
	columns := min(len(t.Names), maxTableColumns)
	for j, name := range t.Names[:columns] {
		add(heading(name, t.Units), func(i int) string { return number(t.Columns[j][i]) })
	}
	v := &view{
		warnings: t.Warnings,
		tables: []page.Block{
			table(header, rows, firstOf(len(rows), t.Len(), "rows"), firstOf(columns, len(t.Names), "columns")),
		},
	}
	if t.Times != nil && columns > 0 && t.Len() > len(rows) {
		obs, err := t.Observations()
		if err != nil {
			return nil, err
		}
		v.figures = []*Figure{runsFigure(obs, chart.Line, "Each column against time.")}
	}
	return v, nil
}
