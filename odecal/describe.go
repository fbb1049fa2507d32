package odecal

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/terms"
)

// An Equation is the formula for one variable, in the user's names and units.
type Equation struct {
	Variable    string
	Text, LaTeX string // both sides
	Constants   []Constant
}

// A Constant is a fitted number in a formula. Its standard error takes the formula as given.
type Constant struct {
	Term          string // as text
	Name          string // "coefficient", or the constant's role inside the term
	Value, StdErr float64
}

// Equations returns a formula for each variable. A part that has none is written as network(…) or splines(…), or by the name of the user's [Form].
func (m *Model) Equations() []Equation {
	equations := make([]Equation, m.layout.Variables)
	text, latex := m.styledNames(terms.Text), m.styledNames(terms.LaTeX)
	for j, name := range m.Variables() {
		equations[j] = Equation{Variable: name, Text: m.formula(terms.Text, text, j), LaTeX: m.formula(terms.LaTeX, latex, j)}
		for _, part := range m.field().Parts {
			if k := slices.Index(part.Outputs, j); k >= 0 && part.Equations != nil && !m.field().Derived(j) {
				for _, entry := range part.Equations.Order(k) {
					term := terms.Text.Term("", part.Equations.Terms[part.Equations.Entries[entry].Term], partNames(part, text))
					for _, c := range part.Equations.Constants(entry) {
						equations[j].Constants = append(equations[j].Constants, Constant{term, c.Name, c.Value, c.StdErr})
					}
				}
			}
		}
	}
	return equations
}

// styledNames returns the names of f's arguments in a style.
func (m *Model) styledNames(style terms.Style) []string {
	names := make([]string, m.layout.Len())
	for a := range names {
		source, derivative := m.layout.Source(a)
		names[a] = style.Name(m.c.Observations.Names[source], derivative)
	}
	return names
}

// partNames returns the names of a part's arguments. Those that it ignores are empty.
func partNames(part field.Part, names []string) []string {
	out := make([]string, len(part.Arguments))
	for k, a := range part.Arguments {
		if a != field.Unused {
			out[k] = names[a]
		}
	}
	return out
}

func (m *Model) formula(style terms.Style, names []string, j int) string {
	rate := func(j int) string { return style.Name(m.c.Observations.Names[j], m.layout.Order) }
	var summands []string
	for _, part := range m.field().Parts {
		k, own := slices.Index(part.Outputs, j), partNames(part, names)
		switch {
		case k < 0:
		case part.Equations != nil:
			summands = append(summands, part.Equations.Summands(style, k, own)...)
		default:
			if own = slices.DeleteFunc(own, func(name string) bool { return name == "" }); len(own) > 6 {
				own = append(own[:3], style.Name("…", 0))
			}
			summands = append(summands, " + "+style.Name(part.Kind(), 0)+"("+strings.Join(own, ", ")+")")
		}
	}
	for _, group := range m.field().Conserved {
		if others := group[:len(group)-1]; group[len(others)] == j {
			summands = nil
			for _, other := range others {
				summands = append(summands, " - "+rate(other))
			}
		}
	}
	right, plus := strings.CutPrefix(strings.Join(summands, ""), " + ")
	if rest, minus := strings.CutPrefix(right, " - "); minus && !plus {
		right = "-" + rest
	}
	return rate(j) + " = " + cmp.Or(right, "0")
}

// A Candidate is how well one kind of model predicted held-out measurements.
type Candidate struct {
	Name       string
	Parameters int     // for a network, how many the data settle
	Error      float64 // about the mean square error over the noise's variance, so 1 at best; NaN if skipped
	Chosen     bool
	Skipped    string // why it was not compared, if it was not
}

// Comparison returns the kinds of model among which [Auto] chose.
func (m *Model) Comparison() []Candidate {
	var trials []Candidate
	for _, t := range m.c.Comparison {
		if t.Skipped != "" {
			t.Error = math.NaN()
		}
		trials = append(trials, Candidate(t))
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
		outliers = append(outliers, Outlier{m.c.Observations.Runs[o.Run].Name, m.c.Observations.Names[o.Variable], o.Time, o.Value, o.Fitted})
	}
	return outliers
}

// Noise returns the standard deviation of a variable's measurements at a level, outliers apart, or NaN if there are none.
func (m *Model) Noise(variable string, level float64) float64 {
	if j := slices.Index(m.Variables(), variable); j >= 0 && m.measured(j) {
		return m.c.Noise[j].Spread(level)
	}
	return math.NaN()
}

// Notes returns, in plain sentences, what the method chose.
func (m *Model) Notes() []string { return slices.Clone(m.c.Notes) }

// String returns a summary: the equations, what was compared, the noise, and the warnings.
func (m *Model) String() string {
	var b strings.Builder
	obs := m.c.Observations
	fmt.Fprintf(&b, "Model of order %d by method %s, from %v\n", m.layout.Order, m.c.Record.Method, obs.Observations)
	equations := m.Equations()
	var rows [][]string
	for _, eq := range equations[:min(len(equations), summaryRows)] {
		fmt.Fprintf(&b, "  %s\n", eq.Text)
		for _, c := range eq.Constants {
			rows = append(rows, []string{eq.Variable, c.Term, c.Name, rounded(c.Value, 5), "± " + rounded(c.StdErr, 2)})
		}
	}
	if more := len(equations) - summaryRows; more > 0 {
		fmt.Fprintf(&b, "  and %d more\n", more)
	} else if rows != nil {
		b.WriteString("Constants, with standard errors\n" + aligned(rows))
	}
	rows = nil
	for _, p := range m.Parameters() {
		digits := 4
		for digits < 12 && p.StdErr < math.Abs(p.Value)*math.Pow10(2-digits) {
			digits++
		}
		rows = append(rows, []string{p.Name, rounded(p.Value, digits), "± " + rounded(p.StdErr, 2), rounded(p.Low, digits) + " to " + rounded(p.High, digits)})
	}
	if rows != nil {
		b.WriteString("Parameters, with standard errors and 95% intervals\n" + aligned(rows))
	}
	rows = nil
	for _, t := range m.c.Comparison {
		row := []string{t.Name, fmt.Sprintf("%d parameters", t.Parameters), rounded(t.Error, 3), ""}
		if t.Parameters == 1 {
			row[1] = "1 parameter"
		}
		if t.Chosen {
			row[3] = "chosen"
		} else if t.Skipped != "" {
			row = []string{t.Name, "", "", "not compared: " + t.Skipped}
		}
		rows = append(rows, row)
	}
	if rows != nil {
		b.WriteString("Error on held-out measurements, where noise alone gives about 1\n" + aligned(rows))
	}
	b.WriteString("Details\n")
	for _, line := range slices.Concat(m.c.Notes, m.measurementNotes()) {
		fmt.Fprintf(&b, "  %s\n", line)
	}
	fmt.Fprintf(&b, "  backend %s, seed %d\n", m.c.Record.Backend, m.c.Record.Seed)
	return withWarnings(b.String(), m.c.Warnings)
}

// measurementNotes describes the units, the noise and the outliers.
func (m *Model) measurementNotes() []string {
	obs := m.c.Observations
	var noises, units, outliers []string
	for j, name := range m.Variables() {
		if !m.measured(j) {
			continue
		}
		lo, hi := m.c.Region[j][0], m.c.Region[j][1]
		text := name + " " + rounded(m.Noise(name, max(lo, min(0, hi))), 2)
		if m.c.Noise[j].Growth > 0 {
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
	lines := []string{"noise: " + some(noises)}
	if units != nil {
		lines = append(lines, "units: "+some(units))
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
