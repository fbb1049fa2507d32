package odecal

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/series"
)

// A Selection says which variables drive which. A selected source helps to
// predict its target. It is a cause only if all common causes were measured.
type Selection struct{ c *selectionContent }

// selectionContent is what a selection file holds. Targets and sources index the observations' names.
type selectionContent struct {
	Observations stored           `json:"observations"` // the variables, then the inputs
	Order        int              `json:"order"`
	Inputs       int              `json:"inputs"`
	Kinds        model.InputKinds `json:"inputKinds,omitempty"`
	Targets      []int            `json:"targets"`
	Edges        [][]drivers.Edge `json:"edges"` // by target and source
	Resamples    int              `json:"resamples"`
	Paths        []Path           `json:"paths,omitempty"` // by target
	Parts        []model.Part     `json:"parts,omitempty"` // f for the targets, if the method fits it
	Smooth       SmoothOptions    `json:"smooth"`
	Notes        []string         `json:"notes,omitempty"` // what the method chose
	Record       Record           `json:"record"`
	Warnings     []string         `json:"warnings,omitempty"`
}

// An Edge is what is known of one source's effect on one target. At order 2 and
// above, a variable and its derivatives are one source.
type Edge struct {
	Target, Source string

	// Score is higher for stronger evidence, finite, and comparable across
	// targets. By the default method it is the log odds that the edge exists.
	Score float64

	// Selected is the cut. By the default method an edge must be in the best model
	// and survive most resamples, so a high score that rests on a few runs may miss it.
	Selected bool

	// Sign is 1 if more of the source raises the target's rate, and -1 if it
	// lowers it. It is 0 if that depends on the state, or is unknown.
	Sign int

	// Stability is the share of resamples that select the edge, or NaN if there were none.
	Stability float64

	// Alternatives are other sources that would do as well as this one.
	Alternatives []string
}

// A Path follows one target's fit as the penalty λ grows.
type Path struct {
	Lambdas []float64 `json:"lambdas"` // ascending
	Errors  []float64 `json:"errors"`  // at each λ: LassoNet's validation loss, or GRADE's BIC
	Chosen  int       `json:"chosen"`  // index of the λ that was selected

	// Sizes holds the size of a source's effect at each λ, for the leading sources.
	Sources []string    `json:"sources"`
	Sizes   [][]float64 `json:"sizes"`

	M float64 `json:"m"` // LassoNet's bound on the network beside the linear part
}

// trace sets the sizes of the leading sources. at lists the sizes at one step;
// those of a source's derivatives combine as a norm.
func (p *Path) trace(names []string, edges []drivers.Edge, at func(step int, add func(source int, size float64))) {
	const most = 20
	leading := num.UpTo(len(edges))
	slices.SortStableFunc(leading, func(a, b int) int { return cmp.Compare(edges[b].Score, edges[a].Score) })
	leading = leading[:min(most, len(leading))]
	for _, source := range leading {
		p.Sources, p.Sizes = append(p.Sources, names[source]), append(p.Sizes, make([]float64, len(p.Lambdas)))
	}
	for step := range p.Lambdas {
		at(step, func(source int, size float64) {
			if k := slices.Index(leading, source); k >= 0 {
				p.Sizes[k][step] = math.Hypot(p.Sizes[k][step], size)
			}
		})
	}
}

// Targets returns the variables whose drivers were sought.
func (s *Selection) Targets() []string { return num.Pick(s.c.Observations.Names, s.c.Targets) }

// Sources returns the possible drivers: all variables, then the inputs.
func (s *Selection) Sources() []string { return slices.Clone(s.c.Observations.Names) }

// Inputs returns the sources that have no equation.
func (s *Selection) Inputs() []string { return s.Sources()[len(s.c.Observations.Names)-s.c.Inputs:] }

// Observations returns a copy of what the selection rests on.
func (s *Selection) Observations() *series.Observations {
	return cloneObservations(s.c.Observations.Observations)
}

// Record returns what produced the selection.
func (s *Selection) Record() Record { return s.c.Record }

// Warnings returns what qualifies the selection. One begins "cannot tell" if
// the data do not identify most targets' drivers.
func (s *Selection) Warnings() []string { return slices.Clone(s.c.Warnings) }

// Notes returns, in plain sentences, what the method chose.
func (s *Selection) Notes() []string { return slices.Clone(s.c.Notes) }

// Edges returns every pair, own terms included, by target and then source.
func (s *Selection) Edges() []Edge {
	edges := make([]Edge, 0, len(s.c.Targets)*len(s.c.Observations.Names))
	for k := range s.c.Targets {
		edges = append(edges, s.row(k)...)
	}
	return edges
}

// Ranking returns a target's edges, the best first, or nil if it is not a target.
func (s *Selection) Ranking(target string) []Edge {
	k := slices.Index(s.Targets(), target)
	if k < 0 {
		return nil
	}
	edges := s.row(k)
	slices.SortStableFunc(edges, func(a, b Edge) int { return cmp.Compare(b.Score, a.Score) })
	return edges
}

// Drivers returns the selected sources of each target, in the form that [FitOptions] takes.
func (s *Selection) Drivers() map[string][]string {
	out := map[string][]string{}
	for k, target := range s.Targets() {
		out[target] = num.Pick(s.c.Observations.Names, s.selected(k))
	}
	return out
}

// Path returns a target's path, and whether there is one. The default method has none.
func (s *Selection) Path(target string) (Path, bool) {
	k := slices.Index(s.Targets(), target)
	if k < 0 || len(s.c.Paths) == 0 {
		return Path{}, false
	}
	p := s.c.Paths[k]
	p.Lambdas = slices.Clone(p.Lambdas)
	p.Errors = slices.Clone(p.Errors)
	p.Sources = slices.Clone(p.Sources)
	p.Sizes = slices.Clone(p.Sizes)
	for i := range p.Sizes {
		p.Sizes[i] = slices.Clone(p.Sizes[i])
	}
	return p, true
}

func (s *Selection) row(k int) []Edge {
	names := s.c.Observations.Names
	edges := make([]Edge, len(names))
	for source, e := range s.c.Edges[k] {
		edges[source] = Edge{names[s.c.Targets[k]], names[source], e.Score, e.Selected, e.Sign, e.Stability, nil}
		if len(e.Alternatives) > 0 {
			edges[source].Alternatives = num.Pick(names, e.Alternatives)
		}
		if s.c.Resamples == 0 {
			edges[source].Stability = math.NaN()
		}
	}
	return edges
}

func (s *Selection) selected(k int) []int {
	var sources []int
	for source, e := range s.c.Edges[k] {
		if e.Selected {
			sources = append(sources, source)
		}
	}
	return sources
}

// String returns a summary: each target's drivers, and the warnings.
func (s *Selection) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Drivers at order %d by method %s, from %v\n", s.c.Order, s.c.Record.Method,
		s.c.Observations.Observations)
	b.WriteString(observed.ReadAs(s.c.Observations.Observations, s.Inputs(), "\n"))
	var rows [][]string
	for _, target := range s.Targets()[:min(len(s.c.Targets), summaryRows)] {
		var words []string
		for _, e := range s.Ranking(target) {
			if e.Selected {
				words = append(words, e.brief())
			}
		}
		rows = append(rows, []string{target, "← " + cmp.Or(some(words), "nothing")})
	}
	b.WriteString(aligned(rows))
	if more := len(s.c.Targets) - summaryRows; more > 0 {
		fmt.Fprintf(&b, "  and %d more\n", more)
	}
	for _, note := range s.c.Notes {
		fmt.Fprintf(&b, "  %s\n", note)
	}
	return withWarnings(b.String(), s.c.Warnings)
}

// brief describes an edge after its target: "x (+, 96%; or y)".
func (e Edge) brief() string {
	text := e.Source + " (" + [...]string{"−", "±", "+"}[e.Sign+1]
	if !math.IsNaN(e.Stability) {
		text += fmt.Sprintf(", %.0f%%", 100*e.Stability)
	}
	if len(e.Alternatives) > 0 {
		text += "; or " + strings.Join(e.Alternatives, " or ")
	}
	return text + ")"
}
