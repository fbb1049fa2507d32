package study

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/internal/csvtext"
)

// The columns that follow the factors in a CSV file. Since n so often names a factor, the count is not called that.
var (
	rowColumns    = []string{"method", "metric", "mean", "sd", "count", "failures"}
	resultColumns = []string{"method", "repetition", "seed", "metric", "value", "seconds", "failure"}
	reserved      = slices.Concat(rowColumns, resultColumns)
)

// A Summary holds the results of a [Study].
type Summary struct {
	Name        string
	Repetitions int      // that were asked for
	Factors     []string // of the settings, sorted
	Metrics     []string // sorted

	Rows    []Row    // by setting, method and metric
	Results []Result // by setting, method and repetition
	Missing int      // trials that have not been run

	Notes    []string
	Warnings []string // failures, missing trials and mixed backends
}

// A Row sums up one metric of one method on one setting. Where every trial
// failed there is one row, whose Metric is empty.
type Row struct {
	Setting        Setting
	Method, Metric string
	Mean, SD       float64 // over Count trials; NaN if those are too few
	Count          int
	Failures       int // trials that failed, or gave no finite value of this metric
}

// Row returns the first row of a method and metric whose setting has the given
// values, which need not name every factor, and whether there is one.
func (s *Summary) Row(setting Setting, method, metric string) (Row, bool) {
	for _, r := range s.Rows {
		if r.matches(setting, method, metric) {
			return r, true
		}
	}
	return Row{Setting: setting, Method: method, Metric: metric, Mean: math.NaN(), SD: math.NaN()}, false
}

func (r Row) matches(setting Setting, method, metric string) bool {
	for name, value := range setting {
		if text(r.Setting[name]) != text(value) {
			return false
		}
	}
	return r.Method == method && r.Metric == metric
}

// String returns the mean and, in brackets, any standard deviation. It is empty if there is no mean.
func (r Row) String() string {
	switch {
	case r.Count == 0:
		return ""
	case math.IsNaN(r.SD):
		return brief(r.Mean, 3)
	}
	return brief(r.Mean, 3) + " (" + brief(r.SD, 2) + ")"
}

// Only returns a copy of the summary whose rows have only the named metrics, and those of total failures.
func (s *Summary) Only(metrics ...string) (*Summary, error) {
	for _, metric := range metrics {
		if !slices.Contains(s.Metrics, metric) {
			return nil, fmt.Errorf("the study has no metric %q, only %q", metric, s.Metrics)
		}
	}
	only := *s
	only.Metrics = distinct(slices.Clone(metrics))
	only.Rows = slices.DeleteFunc(slices.Clone(s.Rows), func(r Row) bool {
		return r.Metric != "" && !slices.Contains(metrics, r.Metric)
	})
	return &only, nil
}

// Exponent fits mean = c·factor^exponent by least squares on the logarithms, over the rows that
// [Summary.Row] would match. The standard error counts only the chance variation of those means.
func (s *Summary) Exponent(setting Setting, method, metric, factor string) (exponent, stdErr float64, err error) {
	var x, y, spread []float64
	for _, r := range s.Rows {
		if !r.matches(setting, method, metric) {
			continue
		}
		level, _ := strconv.ParseFloat(text(r.Setting[factor]), 64) // zero unless it is a number
		if !(level > 0 && r.Mean > 0) {
			return 0, 0, fmt.Errorf("at %v, %q and the mean of %s are not both positive numbers", r.Setting, factor,
				metric)
		}
		if slices.Contains(x, math.Log(level)) {
			return 0, 0, fmt.Errorf("several settings have %s = %v; give the values of the other factors",
				factor, level)
		}
		x, y = append(x, math.Log(level)), append(y, math.Log(r.Mean))
		spread = append(spread, r.SD/r.Mean/math.Sqrt(float64(r.Count)))
	}
	if len(x) < 2 {
		return 0, 0, fmt.Errorf("an exponent needs %s of %q at two values of %q or more", metric, method, factor)
	}
	centre, variance := stat.PopMeanVariance(x, nil)
	for i := range x {
		weight := (x[i] - centre) / (variance * float64(len(x)))
		exponent, stdErr = exponent+weight*y[i], math.Hypot(stdErr, weight*spread[i])
	}
	return exponent, stdErr, nil
}

// cells returns the stretches of items that belong to one method on one setting.
func cells[T any](items []T, cell func(T) (Setting, string)) (groups [][]T) {
	for len(items) > 0 {
		setting, method := cell(items[0])
		n := slices.IndexFunc(items, func(item T) bool {
			s, m := cell(item)
			return m != method || !maps.EqualFunc(s, setting, func(a, b any) bool { return text(a) == text(b) })
		})
		if n < 0 {
			n = len(items)
		}
		groups, items = append(groups, items[:n]), items[n:]
	}
	return groups
}

func (p *plan) summarise(results []Result, missing int) *Summary {
	s := &Summary{
		Name: p.Name, Repetitions: p.Repetitions, Results: results, Missing: missing, Notes: slices.Clone(p.Notes),
	}
	for _, setting := range p.Settings {
		s.Factors = slices.AppendSeq(s.Factors, maps.Keys(setting))
	}
	for _, cell := range cells(results, func(r Result) (Setting, string) { return r.Setting, r.Method }) {
		var metrics []string
		for _, r := range cell {
			metrics = slices.AppendSeq(metrics, maps.Keys(r.Metrics))
		}
		metrics = distinct(metrics)
		s.Metrics = append(s.Metrics, metrics...)
		if len(metrics) == 0 {
			metrics = []string{""}
		}
		for _, metric := range metrics {
			s.Rows = append(s.Rows, newRow(cell, metric))
		}
	}
	s.Factors, s.Metrics = distinct(s.Factors), distinct(s.Metrics)
	s.warn()
	if p.folder != nil {
		s.Warnings = append(s.Warnings, p.folder.Warnings()...)
	}
	return s
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

func newRow(cell []Result, metric string) Row {
	var values []float64
	for _, r := range cell {
		if v, ok := r.Metrics[metric]; ok && math.Abs(v) <= math.MaxFloat64 {
			values = append(values, v)
		}
	}
	row := Row{cell[0].Setting, cell[0].Method, metric, math.NaN(), math.NaN(), len(values), len(cell) - len(values)}
	if len(values) > 0 {
		row.Mean = stat.Mean(values, nil)
	}
	if len(values) > 1 {
		row.SD = stat.StdDev(values, nil)
		if slices.Min(values) == slices.Max(values) {
			row.Mean, row.SD = values[0], 0 // without the rounding of a sum
		}
	}
	return row
}

func (s *Summary) warn() {
	const mostReasons = 5
	var first []Result // of each reason
	var backends []string
	counts, total := map[string]int{}, len(s.Results)+s.Missing
	for _, r := range s.Results {
		if r.Backend != "" && !slices.Contains(backends, r.Backend) {
			backends = append(backends, r.Backend)
		}
		counts[r.Failure]++
		if r.Failure != "" && counts[r.Failure] == 1 {
			first = append(first, r)
		}
	}
	others := len(s.Results) - counts[""]
	for _, r := range first[:min(len(first), mostReasons)] {
		where := strings.TrimSpace(fmt.Sprintf("%v %s", r.Setting, r.Method))
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of %d trials failed, first repetition %d of %s: %s",
			counts[r.Failure], total, r.Repetition, cmp.Or(where, "the study"), oneLine(r.Failure)))
		others -= counts[r.Failure]
	}
	if others > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d more failed for other reasons", others))
	}
	if s.Missing > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of %d trials have not been run", s.Missing, total))
	}
	if len(backends) > 1 {
		s.Warnings = append(s.Warnings,
			"the trials ran on backends that round differently: "+strings.Join(backends, ", "))
	}
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// Table lays the summary out for reading: a header, and then a line for each
// setting and method, with the mean (sd) of each metric.
func (s *Summary) Table() [][]string {
	table := [][]string{slices.Concat(s.Factors, []string{"method"}, s.Metrics, []string{"count", "failures"})}
	for _, rows := range cells(s.Rows, func(r Row) (Setting, string) { return r.Setting, r.Method }) {
		means := make([]string, len(s.Metrics))
		worst := slices.MaxFunc(rows, func(a, b Row) int { return a.Failures - b.Failures })
		for _, r := range rows {
			if j := slices.Index(s.Metrics, r.Metric); j >= 0 {
				means[j] = r.String()
			}
		}
		table = append(table, slices.Concat(s.values(worst.Setting), []string{worst.Method}, means,
			[]string{strconv.Itoa(worst.Count), strconv.Itoa(worst.Failures)}))
	}
	return table
}

// brief rounds to so many digits, but writes moderate whole numbers in full.
func brief(v float64, digits int) string {
	if size := math.Abs(v); size >= math.Pow10(digits)-0.5 && size < 1e6 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', digits, 64)
}

func (s *Summary) values(setting Setting) []string {
	values := make([]string, len(s.Factors))
	for j, name := range s.Factors {
		values[j] = text(setting[name])
	}
	return values
}

// String returns the [Summary.Table], the notes and the warnings.
func (s *Summary) String() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, line := range s.Table() {
		for j, cell := range line {
			line[j] = oneLine(cell)
		}
		_, _ = fmt.Fprintln(w, strings.Join(line, "\t")) // a Builder cannot fail
	}
	_ = w.Flush()
	title := fmt.Sprintf("%s: mean (sd) of %d repetitions", cmp.Or(s.Name, "Study"), s.Repetitions)
	if s.Repetitions == 1 {
		title = cmp.Or(s.Name, "Study") + ": one repetition"
	}
	lines := append([]string{title, strings.TrimSuffix(b.String(), "\n")}, s.Notes...)
	for _, warning := range s.Warnings {
		lines = append(lines, "warning: "+warning)
	}
	return strings.Join(lines, "\n")
}

// WriteCSV writes the rows at full precision: the factors, and then method, metric, mean, sd, count and failures.
func (s *Summary) WriteCSV(w io.Writer) error {
	lines := [][]string{slices.Concat(s.Factors, rowColumns)}
	for _, r := range s.Rows {
		lines = append(lines, append(s.values(r.Setting), r.Method, r.Metric,
			number(r.Mean), number(r.SD), strconv.Itoa(r.Count), strconv.Itoa(r.Failures)))
	}
	return writeCSV(w, lines)
}

// WriteResults writes a line of CSV for each metric of each trial, or one for a trial that
// failed: the factors, and then method, repetition, seed, metric, value, seconds and failure.
func (s *Summary) WriteResults(w io.Writer) error {
	lines := [][]string{slices.Concat(s.Factors, resultColumns)}
	for _, r := range s.Results {
		metrics := r.Metrics
		if len(metrics) == 0 {
			metrics = Metrics{"": math.NaN()}
		}
		for _, metric := range slices.Sorted(maps.Keys(metrics)) {
			lines = append(lines, append(s.values(r.Setting), r.Method,
				strconv.Itoa(r.Repetition), strconv.FormatUint(r.Seed, 10),
				metric, number(metrics[metric]), number(r.Elapsed.Seconds()), r.Failure))
		}
	}
	return writeCSV(w, lines)
}

func number(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func writeCSV(w io.Writer, lines [][]string) error {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString(csvtext.Line(line...))
	}
	_, err := io.WriteString(w, b.String())
	return err
}
