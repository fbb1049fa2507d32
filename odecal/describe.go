package odecal

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// A Candidate is how one kind of model fared among those that [Auto] tried.
type Candidate struct {
	Name       string
	Parameters int // for a network, how many the data settle

	// Error is that of its forecast of the last fifth of each run, with its constants fitted to the rest:
	// about the mean square over the noise's variance, so 1 at best. It is NaN if there was no forecast.
	Error float64

	Chosen  bool
	Skipped string  // why it was not compared, if it was not
	Weight  float64 // its probability, from the evidence, which alone makes the choice
}

// Comparison returns the kinds of model among which [Auto] chose, the likeliest first.
func (m *Model) Comparison() []Candidate {
	var trials []Candidate
	for _, t := range m.c.Comparison {
		if t.Skipped != "" || t.Error == fitted.NoError {
			t.Error = math.NaN()
		}
		trials = append(trials, Candidate{t.Name, t.Parameters, t.Error, t.Chosen, t.Skipped, t.Weight})
	}
	return trials
}

// An Outlier is a measurement so far from the fitted solution that it counted for little.
type Outlier struct {
	Run, Variable       string
	Time, Value, Fitted float64
}

// Outliers returns the measurements more than 4.5 standard deviations from the fit.
func (m *Model) Outliers() []Outlier {
	var outliers []Outlier
	for _, o := range m.c.Outliers {
		outliers = append(outliers, Outlier{
			m.c.Observations.Runs[o.Run].Name, m.c.Observations.Names[o.Variable], o.Time, o.Value, o.Fitted,
		})
	}
	return outliers
}

// Noise returns the standard deviation of a variable's measurements at a level,
// outliers apart, or NaN if there are none.
func (m *Model) Noise(variable string, level float64) float64 {
	if j := slices.Index(m.outputs(), variable); j >= 0 && m.predictor.Measured(j) {
		return m.c.Noise[j].Spread(level)
	}
	return math.NaN()
}

// Notes returns, in plain sentences, what the method chose.
func (m *Model) Notes() []string { return slices.Clone(m.c.Notes) }

// String returns a summary: the equations, what was compared, the noise, and the warnings.
func (m *Model) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Model of order %d by method %s, from %v\n", m.layout.Order, m.c.Record.Method, m.given())
	b.WriteString(observed.ReadAs(m.given(), m.Inputs(), "\n"))
	equations := m.Equations()
	var rows [][]string
	shown := min(len(equations), summaryRows)
	if m.best().Form() != nil {
		shown = min(len(equations), 4*summaryRows)
	}
	for _, eq := range equations[:shown] {
		fmt.Fprintf(&b, "  %s\n", eq.Text)
		for _, c := range eq.Constants {
			rows = append(rows, []string{eq.Variable, c.Term, c.Name, rounded(c.Value, 5), "± " + rounded(c.StdErr, 2)})
		}
	}
	if more := len(equations) - shown; more > 0 {
		fmt.Fprintf(&b, "  and %d more\n", more)
	} else if rows != nil {
		b.WriteString("Constants, with standard errors\n" + aligned(rows))
	}
	if m.best().Form() != nil {
		b.WriteString("Parameters, with standard errors and 95% intervals\n" +
			aligned(estimateRows(m.Estimates().Rows)))
	}
	if m.c.Verdict != nil {
		b.WriteString("Verdict\n  " + strings.Join(m.c.Verdict, "\n  ") + "\n")
	}
	b.WriteString(m.candidatesText())
	b.WriteString("Details\n")
	for _, line := range slices.Concat(m.c.Notes, m.measurementNotes()) {
		fmt.Fprintf(&b, "  %s\n", line)
	}
	fmt.Fprintf(&b, "  backend %s, seed %d\n", m.c.Record.Backend, m.c.Record.Seed)
	return withWarnings(b.String(), m.c.Warnings)
}

// candidatesText lists the kinds of model that were compared, if any were.
func (m *Model) candidatesText() string {
	if m.c.Comparison == nil {
		return ""
	}
	weighed := slices.ContainsFunc(m.c.Comparison, func(t fitted.Trial) bool { return t.Weight > 0 }) // as they are not in format 1
	rows, skipped := [][]string{{"kind of model", "parameters", "weight", "error", ""}}, notes{}
	for _, t := range m.Comparison() {
		row := []string{t.Name, strconv.Itoa(t.Parameters), "", "", ""}
		if weighed {
			row[2] = fmt.Sprintf("%.0f%%", 100*t.Weight)
		}
		if !math.IsNaN(t.Error) {
			row[3] = rounded(t.Error, 2)
		}
		if t.Chosen {
			row[4] = "chosen"
		}
		if t.Skipped != "" {
			skipped.add(t.Name, t.Skipped)
		} else {
			rows = append(rows, row)
		}
	}
	text := "Candidates; the error is of a forecast within the data, and noise alone gives about 1\n" + aligned(rows)
	for _, line := range skipped.warnings() {
		text += "  not compared: " + line + "\n"
	}
	return text
}

// given returns the observations of those series that came from the table.
func (m *Model) given() *series.Observations {
	names := m.Measured()
	for u, name := range m.Inputs() {
		if m.c.Kinds.Of(u) != model.Time {
			names = append(names, name)
		}
	}
	return states.Widened(m.c.Observations.Observations, names)
}

// measurementNotes describes the units, the noise and the outliers.
func (m *Model) measurementNotes() []string {
	obs := m.c.Observations
	var noises, units, outliers []string
	for j, name := range m.outputs() {
		if !m.predictor.Measured(j) {
			continue
		}
		limits := observed.Range(obs.Variable(j))
		if j < m.layout.Variables {
			limits = m.c.Region[j]
		}
		lo, hi := limits[0], limits[1]
		text := name + " " + rounded(m.Noise(name, max(lo, min(0, hi))), 2)
		if m.c.Noise[j].Kind == noise.Known {
			text = name + " as given"
		} else if m.c.Noise[j].Growth > 0 {
			text += " to " + rounded(m.Noise(name, max(-lo, hi)), 2) + " with the level"
		}
		noises = append(noises, text)
	}
	for _, name := range obs.Names {
		if unit := obs.Units[name]; unit != "" {
			units = append(units, name+" in "+unit)
		}
	}
	if obs.Clock.Dates || obs.Clock.Unit != "" {
		units = append([]string{"time in " + cmp.Or(obs.Clock.Unit, "days")}, units...)
	}
	for _, o := range m.Outliers() {
		outliers = append(outliers, fmt.Sprintf("%s at %s in run %s", o.Variable, formatTime(obs.Clock, o.Time), o.Run))
	}
	var lines []string
	if len(m.c.Variances) == 0 ||
		slices.ContainsFunc(m.c.Noise, func(n noise.Model) bool { return n.Kind == noise.Chosen }) {
		lines = append(lines, "noise: "+some(noises))
	}
	if units != nil {
		lines = append(lines, "units: "+some(units))
	}
	if l := m.c.Likelihood; l != nil && m.best().Form() != nil {
		lines = append(lines, fmt.Sprintf("log likelihood %.2f, log evidence %.2f", l.Log, l.Evidence))
	}
	if outliers != nil {
		lines = append(lines, "outliers, down-weighted: "+some(outliers))
	}
	return lines
}

// rounded writes a number to so many digits. Below a million it has no positive exponent: 860, not 8.6e+02.
func rounded(v float64, digits int) string {
	text := strconv.FormatFloat(v, 'g', digits, 64)
	if v, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(v) >= 1 && math.Abs(v) < 1e6 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return text
}
