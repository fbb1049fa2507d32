package chart

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"github.com/odecal/odecal/internal/testenv"
	"github.com/odecal/odecal/odecal/series"
)

func noise(kind Kind, n int) Mark {
	m, random := Mark{Kind: kind}, rand.New(rand.NewPCG(7, 7))
	for i := range n {
		m.X, m.Y = append(m.X, float64(i)), append(m.Y, random.NormFloat64())
	}
	return m
}

func TestThinningKeepsExtremes(t *testing.T) {
	for _, kind := range []Kind{Points, Line} {
		for _, limit := range []int{8, 100, 3000} {
			m := noise(kind, 100_000)
			m.Y[31_415], m.Y[31_416] = 50, -60
			got := m.Thin(limit)
			if len(got.X) > limit || !slices.IsSorted(got.X) {
				t.Errorf("kind %d: %d points for a limit of %d, or out of order", kind, len(got.X), limit)
			}
			for _, x := range []int{0, 31_415, 31_416, 99_999} {
				if i := slices.Index(got.X, float64(x)); i < 0 || got.Y[i] != m.Y[x] {
					t.Errorf("kind %d, limit %d: point %d is lost", kind, limit, x)
				}
			}
		}
	}
}

func TestThinningKeepsScatterAndGaps(t *testing.T) {
	if sd := stat.StdDev(noise(Points, 100_000).Thin(3000).Y, nil); math.Abs(sd-1) > 0.15 {
		t.Errorf("unit noise is drawn with deviation %.2f", sd)
	}
	m := noise(Line, 100_000)
	m.Y[500] = math.NaN()
	if !slices.ContainsFunc(m.Thin(100).Y, math.IsNaN) {
		t.Error("the break in the line is lost")
	}
}

func TestLooseMarkCannotFlattenTheRest(t *testing.T) {
	x := []float64{0, 1}
	c := New(0, Panel{Marks: []Mark{{X: x, Y: []float64{2, 3}, Kind: Points}, {X: x, Y: []float64{2, 1e30}, Kind: Line, Loose: true}}})
	if y := c.Plots()[0].Y; y.Min > 2 || y.Max < 3 || y.Max > 5 {
		t.Errorf("the axis spans %v to %v", y.Min, y.Max)
	}
	if notes := c.Notes(); len(notes) != 1 || !strings.Contains(notes[0], "cut off") {
		t.Errorf("notes: %q", notes)
	}
}

func TestTextStaysApartAndInside(t *testing.T) {
	long := strings.Repeat("concentration ", 12)
	// U+0378 is unassigned, so no font has it.
	for columns := 1; columns <= 4; columns++ {
		var panels []Panel
		for i, title := range []string{long, "\u0378", "Δx'", "two\nlines", "e", "f", "g"} {
			m := noise(Line, 400)
			m.Label = title
			for k := range m.X {
				m.X[k] += 18_000
				m.Y[k] *= math.Pow10(3*i - 9)
			}
			panels = append(panels, Panel{Title: title, X: TimeAxis(series.Clock{Dates: columns%2 == 0}), Marks: []Mark{m}})
		}
		c := New(columns, panels...)
		if notes := strings.Join(c.Notes(), " "); !strings.Contains(notes, "[1] "+long) || !strings.Contains(notes, "[2] \u0378") || strings.Contains(notes, "Δ") {
			t.Errorf("notes: %s", notes)
		}

		var canvas recorder.Canvas
		width, height := c.Size()
		c.Draw(draw.NewCanvas(&canvas, width, height))
		var boxes []vg.Rectangle
		for _, action := range canvas.Actions {
			s, ok := action.(*recorder.FillString)
			if !ok {
				continue
			}
			box := vg.Rectangle{Min: s.Point, Max: s.Point.Add(vg.Point{X: textStyle(s.Font.Size, nil).Width(s.String), Y: 0.75 * s.Font.Size})}
			if box.Min.X < 0 || box.Min.Y < 0 || box.Max.X > width || box.Max.Y > height {
				t.Errorf("%d columns: %q leaves the figure", columns, s.String)
			}
			for _, b := range boxes {
				if box.Min.X < b.Max.X && b.Min.X < box.Max.X && box.Min.Y < b.Max.Y && b.Min.Y < box.Max.Y {
					t.Errorf("%d columns: %q overlaps other text", columns, s.String)
				}
			}
			boxes = append(boxes, box)
		}
		if len(boxes) < 5*len(panels) {
			t.Errorf("%d columns: only %d labels", columns, len(boxes))
		}
	}
}

func TestPDFKeepsFadedColoursAndGreek(t *testing.T) {
	var canvas recorder.Canvas
	pdf := draw.NewCanvas(pdfCanvas{&canvas}, 100, 100)
	pdf.SetColor(Vermilion.faded(0.2))
	if r, g, b, a := canvas.Actions[0].(*recorder.SetColor).Color.RGBA(); [4]uint32{r >> 8, g >> 8, b >> 8, a >> 8} != [4]uint32{0xd5, 0x5e, 0, 51} {
		t.Errorf("vgpdf is given %x %x %x %x", r, g, b, a)
	}
	pdf.FillText(titleStyle, vg.Point{}, "Δ x")
	if shapes := slices.DeleteFunc(canvas.Actions, func(a recorder.Action) bool { _, ok := a.(*recorder.Fill); return !ok }); len(shapes) != 2 {
		t.Errorf("two letters are drawn as %d shapes", len(shapes))
	}
}

func TestOtherScriptsAreDrawnAsShapes(t *testing.T) {
	const name = "الوشق"
	_, ok := shaped(name, titleStyle.Font)
	testenv.Need(t, ok, "no font of this machine can write Arabic; install DejaVu Sans")
	if notes := New(1, Panel{Title: name}).Notes(); len(notes) > 0 {
		t.Errorf("notes: %q", notes)
	}
	var canvas recorder.Canvas
	style := titleStyle
	style.XAlign = draw.XRight
	style.Handler.Draw(&canvas, name, style, vg.Point{X: 100})
	x := empty
	for _, part := range canvas.Actions[len(canvas.Actions)-1].(*recorder.Fill).Path {
		x = x.with(part.Pos.X.Points())
	}
	if math.Abs(x.hi-100) > 2 || math.Abs(x.hi-x.lo-style.Width(name).Points()) > 3 {
		t.Errorf("a name %v wide that ends at 100 spans %v", style.Width(name), x)
	}
}
