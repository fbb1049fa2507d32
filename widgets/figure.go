package widgets

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/odecal/odecal/internal/atomicfile"
	"github.com/odecal/odecal/widgets/internal/chart"
	"github.com/odecal/odecal/widgets/internal/page"
)

// A Figure is one or more panels with a caption. [Figures] and [Overlay] make them.
type Figure struct {
	drawing       chart.Drawer
	panels        []chart.Panel // if the drawing is a grid of them
	columns       int
	plots         func() []*plot.Plot
	width, height vg.Length
	caption       string
	warnings      []string // shown when the figure stands alone
}

var errBlankFigure = errors.New("the figure is blank; make one with widgets.Overlay or widgets.Figures")

// newFigure lays out the panels above a caption.
func newFigure(columns int, panels []chart.Panel, sentences ...string) *Figure {
	f := captioned(chart.New(columns, panels...), sentences...)
	f.panels, f.columns = panels, columns
	return f
}

// captioned makes a figure whose caption is the sentences that are not empty, then the drawing's own notes.
func captioned(c chart.Drawing, sentences ...string) *Figure {
	f := &Figure{drawing: c, plots: c.Plots, caption: joinSentences(slices.Concat(sentences, c.Notes()))}
	f.width, f.height = c.Size()
	return f
}

func plotFigure(p *plot.Plot) *Figure {
	return &Figure{drawing: p, plots: func() []*plot.Plot { return []*plot.Plot{p} }, width: 6 * vg.Inch, height: 3.75 * vg.Inch}
}

// Caption says what the figure shows, and what it left out.
func (f *Figure) Caption() string { return f.caption }

// alt describes the figure to those who cannot see it.
func (f *Figure) alt() string {
	var titles []string
	for _, p := range f.Plots() {
		if p.Title.Text != "" {
			titles = append(titles, p.Title.Text)
		}
	}
	s := cmp.Or(f.caption, "A plot.")
	if len(titles) > 0 {
		s += " Panels: " + strings.Join(titles, "; ") + "."
	}
	return s
}

// Plots returns the panels by rows, each as a gonum plot to restyle, add to or show alone.
// A ranking, heat map or network is one plot without axes.
func (f *Figure) Plots() []*plot.Plot {
	if f.plots == nil {
		return nil
	}
	return f.plots()
}

// Encode writes the figure, without its caption, as "png", "svg" or "pdf".
func (f *Figure) Encode(w io.Writer, format string) error {
	b, err := f.encode(format)
	if err != nil {
		return err
	}
	_, err = w.Write(b)
	return err
}

// Save writes the figure to a file whose name ends in .png, .svg or .pdf.
func (f *Figure) Save(path string) error {
	b, err := f.encode(strings.TrimPrefix(filepath.Ext(path), "."))
	if err != nil {
		return fmt.Errorf("saving %s: %w", path, err)
	}
	return atomicfile.WriteFile(path, b)
}

func (f *Figure) encode(format string) ([]byte, error) {
	if f.drawing == nil {
		return nil, errBlankFigure
	}
	return chart.Encode(f.drawing, f.width, f.height, strings.ToLower(format))
}

// image returns the figure as HTML, without its caption.
func (f *Figure) image() (string, error) {
	png, err := f.encode("png")
	return page.Image(png, f.width.Dots(96), f.alt()), err
}

// present returns the figures that are not nil.
func present(figures ...*Figure) []*Figure {
	return slices.DeleteFunc(figures, func(f *Figure) bool { return f == nil })
}

// firstOf says that only the first shown of total things are there, or nothing if all are.
func firstOf(shown, total int, things string) string {
	if shown >= total {
		return ""
	}
	if shown == 1 {
		return fmt.Sprintf("Showing the first of %d %s.", total, things)
	}
	return fmt.Sprintf("Showing the first %d of %d %s.", shown, total, things)
}
