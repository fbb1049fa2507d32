package widgets

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

const (
	maxRankings = 4 // targets shown in detail
	maxListed   = 6 // names in a cell of a table
)

// A Focus is some targets of a selection, to pass to [Show] or [Figures].
type Focus struct {
	selection *odecal.Selection
	targets   []string
}

// Targets narrows the view of a selection to the named targets, in that order.
// Up to four are each shown with their ranking and path. No names means all.
func Targets(selection *odecal.Selection, names ...string) Focus {
	return Focus{selection, distinct(slices.Clone(names))}
}

// rankings holds the edges of each target that is drawn, the best first.
type rankings [][]odecal.Edge

// rank returns the rankings of as many targets as a figure holds.
func rank(s *odecal.Selection, targets []string) (ranked rankings) {
	for _, target := range targets[:min(len(targets), chart.MaxNames)] {
		ranked = append(ranked, s.Ranking(target))
	}
	return ranked
}

// names returns the targets in focus.
func (f Focus) names() ([]string, error) {
	s := f.selection
	if s == nil || *s == (odecal.Selection{}) {
		return nil, errors.New("there is nothing to show: make a selection with odecal.Select")
	}
	all := s.Targets()
	if len(f.targets) == 0 {
		return all, nil
	}
	for _, target := range f.targets {
		if !slices.Contains(all, target) {
			return nil, fmt.Errorf("%q is not a target of the selection; its targets are %s", target, listed(all))
		}
	}
	return f.targets, nil
}

func selectionView(f Focus) (*view, error) {
	targets, err := f.names()
	if err != nil {
		return nil, err
	}
	s := f.selection
	all, method := s.Targets(), s.Record().Method
	drivers, selected := s.Drivers(), 0
	for _, target := range targets {
		selected += len(drivers[target])
	}
	ranked := rank(s, targets)

	scope := count(len(all), "target")
	if len(targets) < len(all) {
		scope = fmt.Sprintf("%d of %s", len(targets), scope)
	}
	v := &view{roles: observed.ReadAs(s.Observations(), s.Inputs(), "."), warnings: s.Warnings(), summary: fmt.Sprintf(
		"Method %s selected %s for %s, from %s. A selected driver is evidence of prediction, not proof of cause.",
		method, count(selected, "edge"), scope, census(s.Observations()))}
	if len(targets) > maxRankings {
		v.tables = append(v.tables, annotated(driversTable(ranked, len(targets)),
			fmt.Sprintf("For a target's ranking, show widgets.Targets(selection, %q).", heading(targets[0], nil))))
	} else {
		for _, edges := range ranked {
			v.tables = append(v.tables, rankingTable(edges))
		}
		v.figures = append(v.figures, rankingFigure(ranked, method))
		for _, edges := range ranked {
			if path, _ := s.Path(edges[0].Target); hasEffect(path) {
				v.figures = append(v.figures, pathFigure(path, edges, method))
			}
		}
	}
	// Without a score above zero, the heat map would be blank.
	if len(targets) > 1 && (selected > 0 ||
		slices.ContainsFunc(ranked, func(edges []odecal.Edge) bool { return edges[0].Score > 0 })) {
		v.figures = append(v.figures, heatFigure(ranked, s.Sources(), len(targets), method))
		if selected > 0 {
			v.figures = append(v.figures, networkFigure(ranked, s.Sources(), selected))
		}
	}
	return v, nil
}

// leading returns the top of a ranking: the selected edges, then the best of the rest, in order of score.
func leading(edges []odecal.Edge) []odecal.Edge {
	const usual, runnersUp = 8, 3
	if len(edges) <= maxTableRows {
		return edges
	}
	selected := len(chosen(edges))
	room := min(max(usual, selected+runnersUp), maxTableRows)
	others := room - selected
	var top []odecal.Edge
	for _, e := range edges {
		if len(top) < room && (e.Selected || others > 0) {
			top = append(top, e)
			if !e.Selected {
				others--
			}
		}
	}
	return top
}

func chosen(edges []odecal.Edge) []odecal.Edge {
	return slices.DeleteFunc(slices.Clone(edges), func(e odecal.Edge) bool { return !e.Selected })
}

// omitted says what leading left out of a ranking.
func omitted(edges []odecal.Edge) string {
	top := leading(edges)
	if len(top) == len(edges) {
		return ""
	}
	rest := "none"
	if n := len(chosen(edges)) - len(chosen(top)); n > 0 {
		rest = fmt.Sprint(n)
	}
	return fmt.Sprintf("Showing %d of %d sources. Selected among the rest: %s.", len(top), len(edges), rest)
}

// rankingTable leaves out the columns that would be blank.
func rankingTable(edges []odecal.Edge) page.Block {
	var rows [][]string
	for _, e := range leading(edges) {
		selected, sign := "no", ""
		if e.Selected {
			selected, sign = "yes", chart.Sign(e.Sign).String()
		}
		rows = append(rows, []string{
			heading(e.Source, nil), number(e.Score), selected, sign, percent(e.Stability), listed(e.Alternatives),
		})
	}
	header := []string{
		"source for " + heading(edges[0].Target, nil), "score", "selected", "sign", "stability", "alternatives",
	}
	for j := len(header) - 1; header[j] != "selected"; j-- {
		if !slices.ContainsFunc(rows, func(row []string) bool { return row[j] != "" }) {
			header = slices.Delete(header, j, j+1)
			for i := range rows {
				rows[i] = slices.Delete(rows[i], j, j+1)
			}
		}
	}
	return table(header, rows, omitted(edges))
}

func driversTable(ranked rankings, targets int) page.Block {
	rows := make([][]string, min(len(ranked), maxTableRows))
	for k := range rows {
		var words []string
		for _, e := range chosen(ranked[k]) {
			about := strings.TrimSuffix(chart.Sign(e.Sign).String()+", "+percent(e.Stability), ", ")
			if len(e.Alternatives) > 0 {
				about += "; or " + listed(e.Alternatives)
			}
			words = append(words, heading(e.Source, nil)+" ("+about+")")
		}
		rows[k] = []string{heading(ranked[k][0].Target, nil), cmp.Or(joinFirst(words), "none")}
	}
	return annotated(page.WordTable([]string{"target", "selected drivers (sign, stability)"}, rows),
		"A driver raises the rate (+) or lowers it (−); ± means that this varies with the state, or is unclear.",
		"Stability is the share of resamples that select it.",
		firstOf(len(rows), targets, "targets"))
}
