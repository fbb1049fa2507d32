package chart

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"slices"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Drawing is a figure.
type Drawing interface {
	Draw(draw.Canvas)
	Size() (width, height vg.Length)
	Notes() []string
	Plots() []*plot.Plot
}

// dpi gives two pixels to each CSS pixel, for sharp screens.
const dpi = 192

// Encode returns a drawing as "png", "svg" or "pdf".
func Encode(d Drawing, format string) (_ []byte, err error) {
	defer func() {
		if r := recover(); r != nil { // gonum/plot reports bad data by panicking
			err = fmt.Errorf("cannot draw the figure: %v", r)
		}
	}()
	var out bytes.Buffer
	width, height := d.Size()
	switch format {
	case "png":
		c := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))
		d.Draw(draw.New(c))
		var img image.Image = c.Image()
		switch d.(type) {
		case alone, redrawn: // which may hold the user's own colours
		default:
			img = inPalette(img)
		}
		err = png.Encode(&out, img) // the best compression saves a twelfth, and takes over ten times as long
	case "svg":
		c := vgsvg.New(width, height)
		d.Draw(draw.New(c))
		_, err = c.WriteTo(&out)
	case "pdf":
		c := vgpdf.New(width, height)
		d.Draw(draw.NewCanvas(pdfCanvas{c}, width, height))
		_, err = c.WriteTo(&out)
	default:
		err = fmt.Errorf("there is no figure format %q; use png, svg or pdf", format)
	}
	return out.Bytes(), err
}

// tints is how many shades of each ink a PNG holds.
const tints = 20

// inPalette redraws a chart in tints and blends of the inks, which about halves its PNG.
func inPalette(img image.Image) image.Image {
	blend := func(a, b color.NRGBA, share float64) color.Color {
		mix := func(x, y uint8) uint8 { return uint8(float64(x)*share + float64(y)*(1-share) + 0.5) }
		return color.RGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 0xff}
	}
	palette := color.Palette{color.White}
	for i, ink := range inks {
		for k := 1; k <= tints; k++ {
			palette = append(palette, blend(ink, color.NRGBA{0xff, 0xff, 0xff, 0xff}, float64(k)/tints))
		}
		for _, other := range inks[:i] {
			palette = append(palette, blend(ink, other, 0.25), blend(ink, other, 0.5), blend(ink, other, 0.75))
		}
	}
	from, out := img.(*image.RGBA), image.NewPaletted(img.Bounds(), palette)
	nearest := map[color.RGBA]uint8{}
	for i := range out.Pix {
		c := color.RGBA{from.Pix[4*i], from.Pix[4*i+1], from.Pix[4*i+2], 0xff}
		if c.R&c.G&c.B == 0xff {
			continue
		}
		index, ok := nearest[c]
		if !ok {
			index = uint8(palette.Index(c))
			nearest[c] = index
		}
		out.Pix[i] = index
	}
	return out
}

// pdfCanvas works around three faults of vgpdf.
type pdfCanvas struct{ vg.Canvas }

// SetColor undoes the premultiplication by alpha, which vgpdf would take for a darker colour.
func (c pdfCanvas) SetColor(ink color.Color) {
	if ink != nil {
		ink = color.RGBA(color.NRGBAModel.Convert(ink).(color.NRGBA))
	}
	c.Canvas.SetColor(ink)
}

// Fill raises quadratic curves to cubics, which are all that PDF has.
func (c pdfCanvas) Fill(path vg.Path) {
	path = slices.Clone(path)
	for i, part := range path {
		if i > 0 && part.Type == vg.CurveComp && len(part.Control) == 1 {
			twice := part.Control[0].Scale(2)
			path[i].Control = []vg.Point{path[i-1].Pos.Add(twice).Scale(1.0 / 3), part.Pos.Add(twice).Scale(1.0 / 3)}
		}
	}
	c.Canvas.Fill(path)
}

// FillString draws text as shapes, since vgpdf's fonts hold one Western code page.
func (c pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	em := fixed.I(int(face.Face.UnitsPerEm()))
	point := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: -vg.Length(p.Y)}.Scale(face.Font.Size / vg.Length(em)))
	}
	for _, r := range s {
		glyph, _ := face.Face.GlyphIndex(nil, r) // on an error, the glyph of missing characters
		segments, _ := face.Face.LoadGlyph(nil, glyph, em, nil)
		var path vg.Path
		for _, segment := range segments {
			switch a, b, end := point(segment.Args[0]), point(segment.Args[1]), point(segment.Args[2]); segment.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(a)
			case sfnt.SegmentOpLineTo:
				path.Line(a)
			case sfnt.SegmentOpQuadTo:
				path.QuadTo(a, b)
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(a, b, end)
			}
		}
		if len(path) > 0 {
			c.Fill(path)
		}
		at.X += face.Width(string(r))
	}
}
