package widgets

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets/internal/page"
)

// An influence is how one argument of f moves one rate, along the fitted solutions.
type influence struct {
	source         string
	raises, lowers bool
	size           float64
}

// influences returns those on each variable's rate, the strongest first.
func (v *visited) influences() ([][]influence, error) {
	const samples = 24          // states
	const golden = 0.6180339887 // whose multiples fall in step with no cycle
	all := make([][]influence, len(v.model.Variables()))
	for j := range all {
		for _, name := range v.names {
			all[j] = append(all[j], influence{source: name})
		}
	}
	widths := make([]float64, len(v.names))
	for a := range widths {
		lo, hi := v.span(a)
		widths[a] = cmp.Or(hi-lo, math.Abs(hi), 1)
	}
	for k := range samples {
		_, place := math.Modf(float64(k+1) * golden)
		var state []float64
		for _, column := range v.columns {
			state = append(state, column[int(place*float64(len(column)))])
		}
		if floats.HasNaN(state) {
			continue
		}
		slopes, err := v.model.Jacobian(state...)
		if err != nil {
			return nil, err
		}
		for j := range all {
			for a, width := range widths {
				all[j][a].add(slopes.At(j, a) * width)
			}
		}
	}
	for j := range all {
		all[j] = num.Where(all[j], func(e influence) bool { return e.raises || e.lowers })
		slices.SortStableFunc(all[j], func(a, b influence) int { return cmp.Compare(b.size, a.size) })
	}
	return all, nil
}

func (e *influence) add(change float64) {
	if num.Finite(change) {
		e.raises, e.lowers, e.size = e.raises || change > 0, e.lowers || change < 0, e.size+math.Abs(change)
	}
}

// driversBlock says in words what drives the first few variables. The hidden ones come last.
func driversBlock(m *odecal.Model, all [][]influence) page.Block {
	const most = 3
	var lines []string
	variables := inOrder(m.Variables(), m.Measured())
	variables = append(variables, without(m.Variables(), variables)...)
	for _, name := range variables[:min(len(variables), most)] {
		j := slices.Index(m.Variables(), name)
		var ways []string
		add := func(way string, raises, lowers bool) {
			var sources []string
			for _, e := range all[j] {
				if e.raises == raises && e.lowers == lowers {
					sources = append(sources, e.source)
				}
			}
			if sources != nil {
				ways = append(ways, way+" with "+listed(sources))
			}
		}
		add("rises", true, false)
		add("falls", false, true)
		add("goes either way", true, true)
		does := cmp.Or(strings.Join(ways, ", and "), "depends on nothing")
		lines = append(lines, fmt.Sprintf("The rate of %s %s.", heading(name, nil), does))
	}
	if len(variables) <= most {
		return page.List(lines)
	}
	var counts []int
	for _, own := range all {
		counts = append(counts, len(own))
	}
	slices.Sort(counts)
	return annotated(page.List(lines), firstOf(most, len(variables), "variables"),
		fmt.Sprintf("The typical one has %s, and the most is %d.", count(counts[len(counts)/2], "driver"), slices.Max(counts)))
}

// agreement compares the drivers in a model's equations with those that a selection found.
func agreement(m *odecal.Model, all [][]influence, s *odecal.Selection) string {
	if len(without(m.Variables(), m.Measured())) > 0 {
		return "It knows nothing of the model's hidden states, so it may name a driver that acts through one, or none at all."
	}
	var both int
	var onlyModel, onlySearch []string
	selected := s.Drivers()
	for j, target := range m.Variables() {
		var sources []string
		for _, e := range all[j] {
			if !slices.Contains(s.Sources(), e.source) { // a derivative counts with its variable
				e.source = strings.TrimRight(e.source, "'")
			}
			sources = append(sources, e.source)
		}
		sources = distinct(sources)
		edges := func(sources []string) (all []string) {
			for _, source := range sources {
				all = append(all, heading(source, nil)+" → "+heading(target, nil))
			}
			return all
		}
		missed := without(sources, selected[target])
		both += len(sources) - len(missed)
		onlyModel = append(onlyModel, edges(missed)...)
		onlySearch = append(onlySearch, edges(without(selected[target], sources))...)
	}
	if onlyModel == nil && onlySearch == nil {
		return "It finds the same drivers as the equations have."
	}
	return joinSentences([]string{
		fmt.Sprintf("It confirms %d of the %d edges in the equations.", both, both+len(onlyModel)),
		sentence("Only in the equations", onlyModel), sentence("Only in this search", onlySearch),
		"Where the two differ, the data alone do not settle the edge, and the equations rest on their form.",
	})
}
