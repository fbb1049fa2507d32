package table

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/odecal/odecal/data/internal/cell"
)

// leastAcross is the number of times from which a row can be told from a row of an ordinary table.
const leastAcross = 3

// timeLabel matches a time that heads a column, such as 12h, t=3 or "day 7".
var timeLabel = regexp.MustCompile(`(?i)^(?:(t|time|` + timeUnits + `)[ _=]?)?(-?\d+(?:[.,]\d+)?) ?(` +
	timeUnits + `)?$`)

// An across is the layout of a table whose time runs across its columns.
type across struct {
	rows   []int  // of the grid, without titles and notes
	time   int    // the place among them of the row of times, or none
	labels int    // the number of columns before the first time
	unit   string // of times that carry one
	worded bool   // the times are written as labels
}

// turn exchanges the rows and the columns of a table whose time runs across.
func (r *reader) turn() error {
	a := r.findAcross()
	switch {
	case a == nil:
		return nil
	case a.time == none && r.TimeStep == 0:
		return errors.New("each row is a series, but no row gives the times; give the time between the columns with " +
			stepOption)
	}
	names := r.rowNames(a)
	g, err := r.grid.Transposed(names, a.rows, a.labels)
	if err != nil {
		return err
	}
	if a.worded {
		g.Replace(a.time, func(text string) string { return timeLabel.ReplaceAllString(text, "$2") })
	}
	r.grid, r.turned = g, true
	return nil
}

// findAcross returns nil for an ordinary table, whose first columns do not label each row as a series of its own.
func (r *reader) findAcross() *across {
	lines := r.sample(false)
	for k := 0; k+1 < len(lines); k++ {
		l := lines[k]
		labels := countLabels(l, lines[k+1])
		if labels == 0 || len(l.cells) < labels+leastAcross || r.isHeaded(l, lines[:k]) {
			continue
		}
		a := &across{labels: labels}
		if r.isTimeRow(a, l, lines[k+1]) && r.areSeries(a, l, lines[k+1:]) {
			return r.withRows(a, l.row)
		}
	}
	a := &across{labels: 1, time: none}
	if len(lines) > 0 && (r.Columns == nil || r.TimeStep > 0) && r.areSeries(a, lines[0], lines) {
		if l := lines[0]; l.words == 1 && l.values > 2*leastAcross {
			return r.withRows(a, l.row)
		}
	}
	return nil
}

// isHeaded reports whether a line stands under a header, and so is data. A row
// that is named for time may stand under rows of labels.
func (r *reader) isHeaded(l line, above []line) bool {
	return slices.ContainsFunc(above, func(header line) bool {
		return len(header.cells) >= len(l.cells)-1 && header.words > 1 &&
			(r.namesTime(header) || !r.isTimeName(l.cells[0]))
	})
}

// countLabels returns the number of columns before the times in a line, and before the values in the next.
func countLabels(l, next line) int {
	if l.kinds[0] == cell.Value {
		return 0
	}
	n := 1
	for n < len(l.cells) && l.kinds[n] != cell.Value && !timeLabel.MatchString(l.cells[n]) &&
		(next.kinds[n] != cell.Value || l.kinds[n] == cell.Word && isHeading(l.cells[n])) {
		n++
	}
	return n
}

// isTimeRow reports whether a line holds times after its labels, and notes how they are written.
func (r *reader) isTimeRow(a *across, l, next line) bool {
	cells := l.cells[a.labels:]
	if slices.ContainsFunc(cells, func(text string) bool { return slices.Contains(r.Columns, text) }) {
		return false
	}
	if l.values == 0 {
		first := timeLabel.FindStringSubmatch(cells[0])
		unlike := func(text string) bool {
			m := timeLabel.FindStringSubmatch(text)
			return m == nil || m[1] != first[1] || m[3] != first[3]
		}
		if first == nil || slices.ContainsFunc(cells, unlike) || r.namesTime(l) && a.labels > 1 || r.TimeStep > 0 {
			return false
		}
		a.worded, a.unit = true, first[3]
		if isTimeUnit(strings.ToLower(first[1])) {
			a.unit = first[1]
		}
		return true
	}
	label, worded := l.cells[a.labels-1], slices.Contains(l.kinds[a.labels:], cell.Word)
	if a.labels == 1 && r.isTimeName(label) && (!worded || l.values > 2*l.words) { // a stray word is refused in its turn
		return true
	}
	if worded {
		return false
	}
	last, whole := math.Inf(-1), true
	for _, text := range cells {
		n := cell.ParseNumber(text)
		if cell.Missing(text) { // which is refused in its turn
			continue
		}
		if n.Marks == 0 { // dates and times of day head nothing else
			return cell.KindOf(text) == cell.Value && l.values == len(cells) && text == cells[0] &&
				cell.ParseNumber(cells[1]).Marks == 0
		}
		v := n.With(cell.Point)
		if n.Marks == cell.Comma {
			v = n.With(cell.Comma)
		}
		if v <= last {
			return false
		}
		last, whole = v, whole && v == math.Floor(v)
	}
	if r.namesTime(next) || isCounter(label) || r.TimeStep > 0 {
		return false
	}
	fractions := slices.ContainsFunc(next.cells[min(a.labels, len(next.cells)):], func(text string) bool {
		return strings.ContainsAny(text, ".,")
	})
	return label == "" || isHeading(label) || whole && fractions
}

func (r *reader) isTimeName(name string) bool {
	return name != "" && strings.EqualFold(name, r.Time) || isTimeLike(name)
}

// areSeries reports whether the wide lines each have labels of their own, and then values.
func (r *reader) areSeries(a *across, head line, lines []line) bool {
	numbered := a.time != none && isRunHint(head.cells[0]) // the labels may then be numbers
	seen := map[string]bool{}
	for _, l := range lines {
		if 2*len(l.cells) <= len(head.cells) && l.values < leastAcross {
			continue
		}
		if len(l.cells) <= a.labels || l.kinds[0] != cell.Word && !numbered {
			return false
		}
		label := strings.Join(l.cells[:a.labels], "\x00")
		if seen[label] && a.time == none || len(seen) == 0 && l.values < 2 {
			return false
		}
		seen[label] = true
	}
	return len(seen) > 0
}

// withRows lists the rows of the table: the one given, its neighbours above
// that are as wide, and those below that hold values.
func (r *reader) withRows(a *across, head int) *across {
	g, first := r.grid, head
	for first > 0 && g.Filled(first-1) == g.Filled(head) && g.Cell(first-1, 0) != "" && !g.Comment(first-1) {
		first--
	}
	for i := first; i < g.Len(); i++ {
		switch wide := 2*g.Filled(i) > g.Filled(head); {
		case i == head && a.time != none:
			a.time = len(a.rows)
		case i > head && (g.Comment(i) || g.Filled(i) == 0):
			continue
		case i > head && g.Filled(i) <= a.labels:
			r.warn("row %d (%s) has no values, and was left out", i+1, quote(g.Cell(i, 0)))
			continue
		case i > head && !wide && g.Filled(i-1) == 0 && g.Filled(i) < a.labels+leastAcross,
			i > head+1 && slices.Contains(summaries, strings.ToLower(strings.TrimSuffix(g.Cell(i, 0), ":"))):
			r.warn("the rows from %d on were taken for a footer and left out", i+1)
			return a
		}
		a.rows = append(a.rows, i)
	}
	return a
}

// rowNames names each row by its first label, or by all of them if that does not tell the rows apart.
func (r *reader) rowNames(a *across) []string {
	names := make([]string, len(a.rows))
	for _, labels := range []int{1, a.labels} {
		for k, i := range a.rows {
			names[k] = strings.TrimSpace(strings.Join(r.grid.Row(i)[:min(labels, r.grid.Width(i))], " "))
		}
		if len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) {
			break
		}
	}
	if a.time == none {
		return names
	}
	if heading := names[a.time]; isRunHint(heading) && r.RunsInColumns == "" {
		r.warn("each %s was read as a variable; if they are runs of one, name that with %s", quote(heading),
			runsInColumnsOption)
	}
	if !r.isTimeName(names[a.time]) {
		names[a.time] = "time"
		if a.unit != "" {
			names[a.time] += " (" + a.unit + ")"
		}
	}
	return names
}
