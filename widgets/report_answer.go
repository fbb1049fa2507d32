package widgets

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/page"
)

// maxDoubts is how many the answer lists.
const maxDoubts = 4

// answer is the first screen.
func (r *report) answer(context.Context) (*view, error) {
	m := r.Model
	figure, err := r.figure()
	if err != nil {
		return nil, err
	}
	if r.shifts() {
		figure.caption += " Solutions are drawn without the small shifts of the state that the fit allowed (process noise), " +
			"so their errors add up along a run."
	}
	law := equationsBlock(m.Equations(), r.firstEquations(), "")
	if isForm(m) {
		law = page.Beside(law, valuesTable(m.Parameters()))
	}
	law = annotated(law, joinSentences(append(symbolNotes(m), unitsOf(r.obs))))
	var drivers page.Block
	if r.influences != nil {
		drivers = headed("Drivers", driversBlock(m, r.influences))
	}
	return &view{
		roles:   census(r.obs, m.Inputs()...) + ". " + observed.ReadAs(r.obs, m.Inputs(), "."),
		tables:  []page.Block{law, headed("Verdict", page.Summary(joinSentences(r.verdict())))},
		figures: []*Figure{figure},
		parts: []*view{
			{tables: []page.Block{page.Beside(drivers, headed("What to try next", page.List(r.advice())))}},
		},
	}, nil
}

// firstEquations returns how many the answer has room for.
func (r *report) firstEquations() int {
	if !isForm(r.Model) && len(r.Model.Equations()) > maxTableRows {
		return 3
	}
	return maxStatements
}

// valuesTable gives each constant's value and interval.
func valuesTable(all []odecal.Estimate) page.Block {
	var rows [][]string
	for _, e := range all[:min(len(all), maxConstants)] {
		cells := estimateCells(e)
		rows = append(rows, []string{heading(e.Name, nil), cells[0], cells[2]})
	}
	if rows == nil {
		return page.Block{}
	}
	return table([]string{"constant", "value", "95% interval"}, rows, firstOf(len(rows), len(all), "constants"))
}

// doubts returns what qualifies the model and its solutions.
func (r *report) doubts() []string {
	doubts := distinct(slices.Concat(r.Model.Warnings(), r.fitted.Warnings))
	used := slices.Concat(r.influences...)
	for _, name := range r.obs.Covariates() {
		if countsFromOne(r.obs, name) && slices.ContainsFunc(used, func(e influence) bool { return e.source == name }) {
			doubts = append(doubts, name+" was taken for a quantity; if its numbers only name groups, leave it out (--columns)")
		}
	}
	return doubts
}

// countsFromOne reports whether a covariate takes the values 1, 2, 3 and so on.
// With only two, their size does not matter.
func countsFromOne(obs *series.Observations, name string) bool {
	var levels []float64
	for _, s := range obs.Variable(slices.Index(obs.Names, name)) {
		levels = append(levels, s.Values...)
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	for k, level := range levels {
		if level != float64(k+1) {
			return false
		}
	}
	return len(levels) > 2
}

// A record sums up a backtest over the variables.
type record struct {
	ratio    float64 // the median of the model's error over that of the better naive forecast
	coverage float64 // NaN without bands
}

func (r *report) record() (rec record, ok bool) {
	if r.Backtest == nil || r.Backtest.Scores() == nil {
		return rec, false
	}
	var ratios, shares, counts []float64
	for _, s := range r.Backtest.Scores() {
		ratios = append(ratios, s.Model/max(min(s.LastValue, s.Line), math.SmallestNonzeroFloat64))
		shares, counts = append(shares, s.Coverage), append(counts, float64(s.Measurements))
	}
	slices.Sort(ratios)
	return record{(ratios[(len(ratios)-1)/2] + ratios[len(ratios)/2]) / 2, stat.Mean(shares, counts)}, true
}

// verdict is the model's own, with the backtest, which is the harder test, in place of its word on forecasts.
func (r *report) verdict() []string {
	const clearly = 1.25
	lines := r.Model.Verdict()
	if lines == nil {
		lines = make([]string, 3)
	}
	if rec, ok := r.record(); ok {
		outcome := "about as well as"
		if rec.ratio < 1/clearly {
			outcome = "better than"
		} else if rec.ratio > clearly {
			outcome = "worse than"
		}
		lines[1] = "Refitted to the earlier data alone, it forecast the later data " + outcome + " the best naive forecast"
		if num.Finite(rec.ratio) {
			lines[1] += fmt.Sprintf(", with %s times the error", within(rec.ratio, rec.ratio))
		}
		if !math.IsNaN(rec.coverage) {
			lines[1] += fmt.Sprintf(", and its bands held %s of them", percent(rec.coverage))
		}
		lines[1] += "."
	}
	switch n := len(r.doubts()); n {
	case 0:
		lines[2] = "No check of the fit found anything doubtful."
	default:
		lines[2] = fmt.Sprintf("Take note of %s, under “What to try next”.", count(n, "doubt"))
	}
	return append([]string{choice(r.Model.Comparison())}, lines...)
}

// choice says which kind of model won, and how clearly.
func choice(all []odecal.Candidate) string {
	compared := num.Where(all, func(c odecal.Candidate) bool { return c.Skipped == "" })
	k := slices.IndexFunc(compared, func(c odecal.Candidate) bool { return c.Chosen && c.Weight > 0 })
	if k < 0 || len(compared) == 1 {
		return ""
	}
	chance := strings.Replace(percent(compared[k].Weight), "100%", "over 99%", 1)
	return fmt.Sprintf("Of %d kinds of model, the likeliest (%s) is “%s”.", len(compared), chance, compared[k].Name)
}

// advice returns each doubt, which ends with its remedy, and then the next test.
func (r *report) advice() []string {
	doubts := r.doubts()
	var lines []string
	for _, doubt := range doubts[:min(len(doubts), maxDoubts)] {
		lines = append(lines, "Doubt: "+strings.TrimSuffix(doubt, ".")+".")
	}
	if len(doubts) > maxDoubts {
		lines = append(lines, "The other doubts are under “Diagnostics”.")
	}
	switch rec, ok := r.record(); {
	case ok && rec.ratio >= 1:
		return append(lines, "Do not forecast with this model yet. Measure for longer, or in more runs.")
	case len(without(r.Model.Variables(), r.Model.Measured())) > 0 && !isCalibrated(r.Model):
		return append(lines, "A good fit does not prove that a hidden state is real. Measure it, or write the mechanism that you expect as a form, and compare.")
	}
	return append(lines, "Test the equations on a new run, from another start. They are evidence only near the states that were measured.")
}
