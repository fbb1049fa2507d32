package odecal

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/estimate"
	"github.com/odecal/odecal/odecal/internal/expr"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
)

// An Estimate is the fitted value of a constant.
type Estimate struct {
	Name          string
	Value, StdErr float64
	Low, High     float64 // a 95% interval, within the bounds

	// Run is that whose own value this is. It is empty for a shared or a typical value.
	Run string
}

// Estimates are a model's constants. An end of an interval that the data leave open is NaN.
type Estimates struct {
	// Rows has the constants; then for a form the spread of each that differs by
	// run, and the noise, as standard deviations; and then each run's own values.
	Rows []Estimate

	// Only [Model.Profile] gives these.
	Profiles []Profile
	Findings []string // in words, which constants the data do not determine

	Warnings []string
}

// Parameters returns the estimates of a form in its order: one from [Calibrate], or a textbook law that
// [Fit] chose. It is nil for any other model. [Model.Estimates] gives more, and serves any model.
func (m *Model) Parameters() []Estimate {
	if m.best().Form() == nil {
		return nil
	}
	var all []Estimate
	for _, c := range m.constants() {
		all = append(all, c.Estimate)
	}
	return all
}

// A namedConstant is one that means something to the user, and so not a weight of a network.
type namedConstant struct {
	Estimate
	constant model.Constant
	param    int
}

// estimateOf returns that of a constant, given its parameter and the standard error of that.
func (m *Model) estimateOf(c model.Constant, param, stdErr float64) Estimate {
	student, bias := m.predictor.Student(), 1.0
	if runs := float64(len(m.c.Members[0].Ends)); c.ByRun && runs > 1 {
		// The typical value rests on the runs, however many measurements each has, and their spread was taken about it.
		student.Nu, bias = min(student.Nu, runs-1), math.Sqrt(runs/(runs-1))
	}
	reach := student.Quantile(0.975) * bias * stdErr
	e := Estimate{Name: c.Name, Value: c.At(param), StdErr: stdErr}
	e.Low, e.High = max(c.At(param-reach), c.Lower), min(c.At(param+reach), c.Upper)
	if c.Log {
		e.StdErr *= e.Value
	}
	return e
}

func (m *Model) constants() []namedConstant {
	best := m.best()
	names, params, errs := m.constantNames(), best.Params(), m.c.Members[0].StdErrs()
	var all []namedConstant
	for i, c := range best.Constants() {
		if c.Weight || names[i] == "" {
			continue
		}
		c.Name = names[i]
		e := m.estimateOf(c, params[i], errs[i])
		e.Value = c.Value
		all = append(all, namedConstant{e, c, i})
	}
	return all
}

// constantNames returns a name for each parameter, or nothing for one that the equations do not show.
func (m *Model) constantNames() []string {
	var names []string
	text := m.styledNames(expr.Text)
	for _, part := range m.best().Parts {
		own := make([]string, len(part.Params()))
		switch {
		case part.Form != nil:
			for i, c := range part.Form.Constants {
				own[i] = c.Name
			}
		case part.Dose != nil && part.Dose.Gain != 0:
			own[0] = m.dosed(expr.Text, part) + " per " + m.doseName(expr.Text, part.Dose.Compartment)
		case part.Equations != nil:
			for i, c := range part.Equations.Constants() {
				term := expr.Text.Format(part.Equations.Terms[c.Term].Formula(1), partNames(part, text))
				own[i] = c.Role + " in " + term
				if i < len(part.Equations.Entries) {
					own[i] = m.rateName(expr.Text, part.Outputs[part.Equations.Entries[i].Output]) + ": " + term
				}
			}
		}
		names = append(names, own...)
	}
	return names
}

// Estimates returns the model's constants, with intervals from the curvature of the likelihood.
// [Model.Profile] gives intervals that also hold where that curvature misleads.
func (m *Model) Estimates() Estimates {
	var out Estimates
	constants := m.constants()
	for _, c := range constants {
		if c.constant.Undetermined {
			c.Low, c.High = math.NaN(), math.NaN()
		}
		out.Rows = append(out.Rows, c.Estimate)
	}
	out.Rows = append(out.Rows, m.variances()...)
	member, n := m.c.Members[0], m.layout.States()
	params, byRun := member.Model.Params(), member.Model.ByRun()
	for _, c := range constants {
		k := slices.Index(byRun, c.param)
		for r := 0; r < len(member.Ends) && k >= 0; r++ {
			stdErr := 0.0
			for _, axis := range member.Axes {
				stdErr = math.Hypot(stdErr, axis.Params[c.param]+axis.Ends[r][n+k])
			}
			own := model.Free(c.Name, 0)
			own.Log = c.constant.Log
			e := m.estimateOf(own, params[c.param]+member.Ends[r].Effects[k], stdErr)
			e.Run = m.c.Observations.Runs[member.Ends[r].Run].Name
			out.Rows = append(out.Rows, e)
		}
	}
	if len(out.Rows) == 0 {
		out.Warnings = []string{"the model has no constants, only the weights of a network or of splines"}
	}
	return out
}

// variances returns the spreads of the constants that differ by run, and the
// noise, where these were estimated with the constants.
func (m *Model) variances() []Estimate {
	var spreads, noises []Estimate
	add := func(list *[]Estimate, name string, sd float64, v estimate.Variance) {
		e := Estimate{Name: name, Value: sd, StdErr: math.NaN(), Low: math.NaN(), High: math.NaN()}
		if v.LogErr > 0 {
			e = m.estimateOf(model.Constant{Name: name, Log: true, Upper: model.Unbounded}, math.Log(sd), v.LogErr)
		}
		*list = append(*list, e)
	}
	constants, byRun := m.best().Constants(), m.best().ByRun()
	for _, v := range m.c.Variances {
		switch {
		case v.Effect >= 0 && constants[byRun[v.Effect]].Log:
			add(&spreads, fmt.Sprintf("spread of log(%s)", constants[byRun[v.Effect]].Name), m.c.Spreads[v.Effect], v)
		case v.Effect >= 0:
			add(&spreads, "spread of "+constants[byRun[v.Effect]].Name, m.c.Spreads[v.Effect], v)
		case v.Output >= 0:
			name, own := m.c.Observations.Names[v.Output], m.c.Noise[v.Output]
			switch {
			case v.Component == noise.Relative:
				add(&noises, "relative noise of "+name, math.Sqrt(own.Growth), v)
			case v.Component == noise.Absolute || own.Growth == 0:
				add(&noises, "noise of "+name, own.Spread(0), v)
			default:
				limits := observed.Range(m.c.Observations.Variable(v.Output))
				level, _ := strconv.ParseFloat(rounded((limits[0]+limits[1])/2, 1), 64) // it was just written
				add(&noises, fmt.Sprintf("noise of %s at %s", name, rounded(level, 1)), own.Spread(level), v)
			}
		}
	}
	return append(spreads, noises...)
}

// String lists the estimates that hold for all runs, and then the findings.
func (e Estimates) String() string {
	text := "Parameters, with standard errors and 95% intervals\n" + aligned(estimateRows(e.Rows))
	if own := len(e.Rows) - len(estimateRows(e.Rows)); own > 0 {
		text += fmt.Sprintf("  and %d values of single runs\n", own)
	}
	for _, finding := range e.Findings {
		text += finding + "\n"
	}
	return withWarnings(text, e.Warnings)
}

func estimateRows(all []Estimate) [][]string {
	var rows [][]string
	for _, e := range all {
		if e.Run != "" {
			continue
		}
		digits := 4
		for digits < 12 && 0 < e.StdErr && e.StdErr < math.Abs(e.Value)*math.Pow10(2-digits) {
			digits++
		}
		stdErr, interval := "± "+rounded(e.StdErr, 2), rounded(e.Low, digits)+" to "+rounded(e.High, digits)
		switch {
		case e.StdErr == 0:
			stdErr, interval = "", "fixed"
		case math.IsNaN(e.Low) && math.IsNaN(e.High):
			stdErr, interval = "", "not determined"
		case math.IsNaN(e.Low):
			interval = "up to " + rounded(e.High, digits)
		case math.IsNaN(e.High):
			interval = "from " + rounded(e.Low, digits)
		}
		rows = append(rows, []string{e.Name, rounded(e.Value, digits), stdErr, interval})
	}
	return rows
}
