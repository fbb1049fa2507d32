package widgets

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/janpfeifer/gonb/gonbui"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/explorer"
	"github.com/odecal/odecal/widgets/internal/page"
)

// Explore displays each value as a figure with sliders, whose values can be read by pointing:
//
//   - observations or a table, by variable;
//   - curves, by variable and bandwidth;
//   - a model, by the state that its solution starts from;
//   - a selection or some of its [Targets], by target and, if it has a path, by λ;
//   - a [Figure] of panels, with no slider.
//
// The frames are computed beforehand, so the sliders work without a kernel, as
// in a report. Where scripts do not run, the first frame shows as an image.
// Outside a notebook, and on an error, Explore does as [Show] does.
func Explore(values ...any) {
	for _, value := range values {
		if gonbui.IsNotebook {
			send(blockOutput(Must(explore(Context(), value))))
		} else {
			fmt.Print(Must(explore(context.Background(), value)).Text)
		}
	}
}

// An exploration says what the sliders step through.
type exploration struct {
	first, second string // the labels of the sliders
	things        string // what the first steps through, in the plural
	count, most   int    // of those: how many there are, and how many are worth computing
	group         func(ctx context.Context, i int) (explorer.Group, error)
	sentences     []string
	warnings      []string
}

func explorationOf(ctx context.Context, value any) (*exploration, error) {
	if err := checkValue(value); err != nil {
		return nil, err
	}
	switch value := value.(type) {
	case *series.Observations:
		if err := value.Validate(); err != nil {
			return nil, err
		}
		return byVariable(value, chart.Points, value.Warnings), nil
	case *series.Table:
		obs, err := value.Observations()
		if err != nil {
			return nil, err
		}
		return byVariable(obs, chart.Line, value.Warnings), nil
	case *odecal.Curves:
		return byBandwidth(value), nil
	case *odecal.Model:
		return byStart(ctx, value)
	case *odecal.Selection:
		return byPenalty(Targets(value))
	case Focus:
		return byPenalty(value)
	case *Figure:
		if value.panels != nil {
			return &exploration{count: 1, most: 1, sentences: []string{value.caption}, warnings: value.warnings,
				group: func(context.Context, int) (explorer.Group, error) { return single("", value), nil }}, nil
		}
	}
	return nil, fmt.Errorf("this %T has nothing to explore; pass it to widgets.Show", value)
}

func explore(ctx context.Context, value any) (page.Block, error) {
	x, err := explorationOf(ctx, value)
	if err != nil {
		return page.Block{}, err
	}
	const task = "computing frames"
	e, total := explorer.New(x.first, x.second), min(x.count, x.most)
	defer progress.Report(ctx, task, total, total)
	var still *Figure
	var thinned string
	shown := 0
	for ; shown < total && !e.Full(); shown++ {
		progress.Report(ctx, task, shown, total)
		if err := ctx.Err(); err != nil {
			return page.Block{}, err
		}
		g, err := x.group(progress.With(ctx, nil), shown)
		if err != nil {
			return page.Block{}, err
		}
		if e.Add(g) {
			thinned = "A sample of the points is drawn, the extremes among them."
		}
		if still == nil {
			still = newFigure(g.Columns, g.Frames[g.Usual].Panels, "The first frame of a figure with sliders.")
		}
	}
	if still == nil {
		return page.Block{}, fmt.Errorf("there are no %s to explore", x.things)
	}
	image, err := still.image()
	if err != nil {
		return page.Block{}, err
	}
	markup, err := e.HTML(image)
	caption := joinSentences(append(x.sentences, firstOf(shown, x.count, x.things), thinned))
	return page.Join(page.Warnings(x.warnings), page.Block{HTML: markup, Text: "Figure: "}, page.Caption(caption)), err
}

func joinSentences(all []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(all), func(s string) bool { return s == "" }), " ")
}

// single returns a figure as a group of one frame.
func single(name string, f *Figure) explorer.Group {
	return explorer.Group{Name: name, Columns: f.columns, Frames: []explorer.Frame{{Panels: f.panels}}}
}

func byVariable(obs *series.Observations, kind chart.Kind, warnings []string) *exploration {
	names := Layer{kind: kind, obs: obs}.names()
	return &exploration{
		first: "variable", things: "variables", count: len(names), most: 100, warnings: warnings,
		sentences: []string{"Each variable against time.", firstOf(maxPooledRuns, len(obs.Runs), "runs")},
		group: func(_ context.Context, j int) (explorer.Group, error) {
			return explorer.Group{Name: names[j], Frames: []explorer.Frame{{Panels: []chart.Panel{runsPanel(obs, kind, names[j])}}}}, nil
		},
	}
}

// byBandwidth smooths each variable again, at multiples of the bandwidths that it has.
func byBandwidth(c *odecal.Curves) *exploration {
	const points, steps = 160, 3 // on each side, each doubling the bandwidth
	obs := c.Observations()
	x := &exploration{
		first: "variable", second: "bandwidth", things: "variables", count: len(obs.Names), most: maxPanels, warnings: c.Warnings(),
		sentences: []string{"The curves at other bandwidths: a narrow one follows the noise, and a wide one flattens the peaks.", firstOf(maxRuns, len(obs.Runs), "runs")},
	}
	x.group = func(ctx context.Context, j int) (explorer.Group, error) {
		name := obs.Names[j]
		g := explorer.Group{Name: name, Columns: min(c.Order()+1, maxColumns)}
		one, err := obs.Only(name)
		if err != nil {
			return g, err
		}
		one.Runs = one.Runs[:min(len(one.Runs), maxRuns)]
		for step := -steps; step <= steps; step++ {
			curves, remark := c, " (chosen)"
			var bandwidths []float64
			var words []string
			for k, choice := range c.Variable(name).Choices() {
				h := math.Ldexp(choice.Bandwidth, step)
				bandwidths, words = append(bandwidths, h), append(words, short(h)+" for "+series.Derivative("x", k))
			}
			if step == 0 {
				g.Usual = len(g.Frames)
			} else {
				remark = ""
				curves, err = odecal.Smooth(ctx, one, odecal.SmoothOptions{Method: c.Record().Method, Order: c.Order(),
					Block: c.Variable(name).Block(), Bandwidths: map[string][]float64{name: bandwidths}})
				if ctx.Err() != nil {
					return g, ctx.Err()
				} else if err != nil { // the measurements do not allow this bandwidth
					continue
				}
			}
			panels := curvePanels(curves, one, []string{name}, points)
			for i := range panels {
				panels[i].Marks = slices.DeleteFunc(panels[i].Marks, func(m chart.Mark) bool { return m.Kind == chart.Band && len(one.Runs) > 1 })
			}
			g.Frames = append(g.Frames, explorer.Frame{Setting: strings.Join(words, ", ") + remark, Panels: panels})
		}
		return g, nil
	}
	return x
}

// byPenalty steps along each target's path, or shows its ranking if it has none.
func byPenalty(f Focus) (*exploration, error) {
	targets, err := f.names()
	if err != nil {
		return nil, err
	}
	s, method := f.selection, f.selection.Record().Method
	x := &exploration{
		first: "target", second: "penalty λ", things: "targets", count: len(targets), most: chart.MaxNames, warnings: s.Warnings(),
		sentences: []string{"A line ends where the growing penalty drives its source out. Up to six selected sources have a colour."},
	}
	if method == odecal.Auto {
		x.sentences = []string{"The leading sources of each target."}
	}
	x.group = func(_ context.Context, i int) (explorer.Group, error) {
		edges := s.Ranking(targets[i])
		if path, _ := s.Path(targets[i]); hasEffect(path) {
			return pathGroup(path, edges, method), nil
		}
		return rankingGroup(edges, method), nil
	}
	return x, nil
}

func pathGroup(path odecal.Path, edges []odecal.Edge, method odecal.Method) explorer.Group {
	const steps = 40
	g, stride := explorer.Group{Name: edges[0].Target, Columns: 2}, len(path.Lambdas)/steps+1
	panels := pathFigure(path, edges, method).panels
	for k, lambda := range path.Lambdas {
		if k%stride != path.Chosen%stride {
			continue
		}
		var in []string
		for j, source := range path.Sources {
			if path.Sizes[j][k] > 0 {
				in = append(in, heading(source, nil))
			}
		}
		f := explorer.Frame{Setting: short(lambda), Panels: slices.Clone(panels),
			Note: fmt.Sprintf("Left of the %s drawn: %s.", count(len(path.Sources), "source"), cmp.Or(strings.Join(in, ", "), "none"))}
		if k == path.Chosen {
			g.Usual, f.Setting = len(g.Frames), f.Setting+" (chosen)"
		}
		for i, p := range f.Panels {
			at := chart.Mark{Label: "this λ", Kind: chart.Rings, Ink: chart.Black}
			for _, m := range p.Marks {
				if m.Kind != chart.Dashes {
					at.X, at.Y = append(at.X, lambda), append(at.Y, m.Y[k])
				}
			}
			f.Panels[i].Marks = append(slices.Clip(p.Marks), at)
		}
		g.Frames = append(g.Frames, f)
	}
	return g
}

func rankingGroup(edges []odecal.Edge, method odecal.Method) explorer.Group {
	label, _ := scoreScale(method)
	p := chart.Panel{Title: "Sources for " + edges[0].Target, X: chart.Axis{Label: label}, Marks: []chart.Mark{
		{Label: "not selected", Kind: chart.Points, Ink: chart.Grey}, {Label: "selected", Kind: chart.Points, Ink: chart.Blue},
	}}
	for i, e := range leading(edges) {
		m := &p.Marks[0]
		if e.Selected {
			m = &p.Marks[1]
		}
		p.Y.Names, m.X, m.Y = append(p.Y.Names, e.Source), append(m.X, e.Score), append(m.Y, float64(-i))
	}
	return explorer.Group{Name: edges[0].Target, Frames: []explorer.Frame{{Note: omitted(edges), Panels: []chart.Panel{p}}}}
}
