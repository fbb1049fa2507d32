package widgets

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/odecal/odecal/odecal/study"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

const maxSettings = 60 // rows in a table of a study

func studyView(s *study.Summary) (*view, error) {
	if len(s.Rows) == 0 {
		return nil, errors.New("there is nothing to show: the study has no trials yet")
	}
	metrics := s.Metrics
	if len(metrics) == 0 { // every trial failed
		metrics = []string{""}
	}
	v := &view{warnings: s.Warnings}
	for _, metric := range metrics {
		v.tables = append(v.tables, metricTable(s, metric))
	}
	v.tables = append(v.tables, annotated(page.Block{}, s.Notes...))
	return v, nil
}

// metricTable has a row for each setting and a column for each method. A factor that never changes goes in its title.
func metricTable(s *study.Summary, metric string) page.Block {
	rows := slices.DeleteFunc(slices.Clone(s.Rows), func(r study.Row) bool {
		return r.Metric != metric && r.Metric != ""
	})
	if len(rows) == 0 {
		return page.Block{}
	}
	methods, settings, varying := methodsOf(rows), 0, varyingFactors(rows, "")
	factors := slices.DeleteFunc(slices.Clone(s.Factors), func(name string) bool { return !varying[name] })
	var lines [][]string
	for i, r := range rows {
		if i == 0 || r.Setting.String() != rows[i-1].Setting.String() {
			settings++
			if settings <= maxSettings {
				lines = append(lines, append(levels(r.Setting, factors), make([]string, len(methods))...))
			}
		}
		cell := r.String()
		if r.Failures > 0 {
			cell = joinSentences([]string{cell, fmt.Sprintf("[%d failed]", r.Failures)})
		}
		if settings <= maxSettings {
			lines[settings-1][len(factors)+slices.Index(methods, r.Method)] = cell
		}
	}
	title := fmt.Sprintf("%s: mean (sd) of %s", cmp.Or(metric, s.Name, "Study"), count(s.Repetitions, "repetition"))
	fixed := maps.Clone(rows[0].Setting)
	if maps.DeleteFunc(fixed, func(name string, _ any) bool { return varying[name] }); len(fixed) > 0 {
		title += ", with " + fixed.String()
	}
	return page.Join(page.Heading(title),
		annotated(page.MixedTable(slices.Concat(factors, methods), lines, len(factors)),
			firstOf(len(lines), settings, "settings")))
}

func methodsOf(rows []study.Row) []string {
	var methods []string
	for _, r := range rows {
		methods = append(methods, r.Method)
	}
	return distinct(methods)
}

// levels returns the value of each factor, or a blank where the setting lacks it.
func levels(setting study.Setting, factors []string) []string {
	values := make([]string, len(factors))
	for j, factor := range factors {
		if setting[factor] != nil {
			values[j] = setting.Text(factor)
		}
	}
	return values
}

// TrendOptions arrange a [Trend].
type TrendOptions struct {
	Metric, Factor string   // up and across; the factor's values must be numbers
	Methods        []string // at most 6; nil means all that have the metric
	LogX, LogY     bool

	// Exponent, unless zero, adds a dashed power law from the first method's first mean, as a guide to the eye.
	Exponent float64

	Caption string
}

// Trend draws the means of a study's metric against a factor, with a line for each method and a panel
// for each setting of the other factors, up to 12. Several summaries are drawn as one.
func Trend(opts TrendOptions, summaries ...*study.Summary) (*Figure, error) {
	rows, err := trendRows(opts, summaries)
	if err != nil {
		return nil, err
	}
	methods := opts.Methods
	if len(methods) == 0 {
		methods = methodsOf(rows)
	}
	if len(methods) > chart.Hues {
		return nil, fmt.Errorf("a trend takes at most %d methods, not %d; name some in Methods", chart.Hues,
			len(methods))
	}
	var titles []string
	groups, varying := map[string][]study.Row{}, varyingFactors(rows, opts.Factor)
	for _, r := range rows {
		rest := maps.Clone(r.Setting)
		maps.DeleteFunc(rest, func(name string, _ any) bool { return !varying[name] })
		title := rest.String()
		titles, groups[title] = append(titles, title), append(groups[title], r)
	}
	titles = distinct(titles)
	var panels []chart.Panel
	for _, title := range titles[:min(len(titles), maxPanels)] {
		panels = append(panels, chart.Panel{
			Title: title,
			Marks: trendMarks(opts, methods, groups[title]),
			X:     chart.Axis{Label: opts.Factor, Log: opts.LogX},
			Y:     chart.Axis{Label: opts.Metric, Log: opts.LogY, Scale: opts.Metric},
		})
	}
	return newFigure(0, panels, opts.Caption, "Dots are means, and bands reach one standard error to each side.",
		firstOf(len(panels), len(titles), "settings")), nil
}

// trendRows returns the rows that a trend draws.
func trendRows(opts TrendOptions, summaries []*study.Summary) (rows []study.Row, err error) {
	for _, s := range summaries {
		if s == nil {
			return nil, errors.New("there is nothing to draw: a summary is nil")
		}
		for _, r := range s.Rows {
			if r.Metric != opts.Metric || r.Count == 0 ||
				len(opts.Methods) > 0 && !slices.Contains(opts.Methods, r.Method) {
				continue
			}
			if math.IsNaN(level(r, opts.Factor)) {
				return nil, fmt.Errorf("the setting %v has no number for the factor %q", r.Setting, opts.Factor)
			}
			rows = append(rows, r)
		}
	}
	for _, method := range opts.Methods {
		if !slices.Contains(methodsOf(rows), method) {
			return nil, fmt.Errorf("the method %q has no value of the metric %q", method, opts.Metric)
		}
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("the study has no value of the metric %q", opts.Metric)
	}
	return rows, nil
}

// level returns a row's value of a factor, or NaN if that is not a number.
func level(r study.Row, factor string) float64 {
	v, err := strconv.ParseFloat(levels(r.Setting, []string{factor})[0], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// varyingFactors returns those in which the rows differ, but for one.
func varyingFactors(rows []study.Row, but string) map[string]bool {
	varying := map[string]bool{}
	for _, r := range rows {
		names := slices.AppendSeq(slices.Collect(maps.Keys(r.Setting)), maps.Keys(rows[0].Setting))
		here, first := levels(r.Setting, names), levels(rows[0].Setting, names)
		for j, name := range names {
			varying[name] = varying[name] || name != but && here[j] != first[j]
		}
	}
	return varying
}

// yardsticks are the answers of the studies that use no data. No study draws two of them for one metric.
var yardsticks = []string{"zero", "chance"}

func trendMarks(opts TrendOptions, methods []string, rows []study.Row) (marks []chart.Mark) {
	slices.SortStableFunc(rows, func(a, b study.Row) int {
		return cmp.Compare(level(a, opts.Factor), level(b, opts.Factor))
	})
	guide := chart.Mark{Label: fmt.Sprintf("power of %.2g", opts.Exponent), Kind: chart.Dashes, Ink: chart.Black}
	for k, ink := range hues(methods) {
		method := methods[k]
		line := chart.Mark{Label: method, Kind: chart.Line, Ink: ink}
		name, published := strings.CutPrefix(method, "published ")
		if own, ok := methodInks[name]; ok && published {
			line.Kind, line.Ink = chart.Dashes, own
		} else if slices.Contains(yardsticks, method) {
			line.Ink = chart.Grey
		}
		band := chart.Mark{Kind: chart.Band, Ink: line.Ink, Loose: true}
		for _, r := range rows {
			if r.Method == method {
				stdErr := r.SD / math.Sqrt(float64(r.Count))
				line.X, line.Y = append(line.X, level(r, opts.Factor)), append(line.Y, r.Mean)
				band.X, band.Y, band.Low = line.X, append(band.Y, r.Mean+stdErr), append(band.Low, r.Mean-stdErr)
			}
		}
		marks = append(marks, line, band, chart.Mark{Kind: chart.Points, Ink: line.Ink, X: line.X, Y: line.Y})
		if k == 0 && opts.Exponent != 0 {
			for _, x := range line.X {
				guide.X, guide.Y = append(guide.X, x), append(guide.Y, line.Y[0]*math.Pow(x/line.X[0], opts.Exponent))
			}
		}
	}
	if len(guide.X) > 0 {
		marks = append(marks, guide)
	}
	return marks
}
