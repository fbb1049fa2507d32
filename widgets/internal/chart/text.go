package chart

import (
	"strings"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/odecal/odecal/widgets/internal/glyphs"
)

// anyScript writes in the built-in font, which is the same on every machine.
// Text that this lacks a character for is drawn as shapes, from the machine's own fonts.
type anyScript struct{ text.Plain }

// builtIn reports whether the built-in font can write s.
func builtIn(s string, f font.Font) bool {
	face := font.DefaultCache.Lookup(f, f.Size).Face
	return !strings.ContainsFunc(s, func(r rune) bool {
		glyph, err := face.GlyphIndex(nil, r)
		return err != nil || glyph == 0 || unicode.In(r, unicode.Hebrew, unicode.Mn) // it has these, but cannot place them
	})
}

// shaped returns s as outlines, if it needs them and can have them.
func shaped(s string, f font.Font) (glyphs.Line, bool) {
	if strings.ContainsFunc(s, unicode.IsControl) || builtIn(s, f) {
		return glyphs.Line{}, false
	}
	return glyphs.Shape(s)
}

func (h anyScript) Box(s string, f font.Font) (width, height, depth vg.Length) {
	width, height, depth = h.Plain.Box(s, f)
	if line, ok := shaped(s, f); ok {
		width = line.Width * f.Size
	}
	return width, height, depth
}

func (h anyScript) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	if line, ok := shaped(s, style.Font); ok {
		c = outlineCanvas{c, line, vg.Length(style.XAlign)}
	}
	h.Plain.Draw(c, s, style, at)
}

// An outlineCanvas draws a line in place of the text that it is given.
type outlineCanvas struct {
	vg.Canvas
	line  glyphs.Line
	align vg.Length
}

func (c outlineCanvas) FillString(face font.Face, at vg.Point, s string) {
	at.X += c.align * (c.line.Width*face.Font.Size - face.Width(s))
	if path := c.line.Path(at, face.Font.Size); len(path) > 0 {
		c.Fill(path)
	}
}

// drawable returns the start of s that some font has glyphs for and that fits in width.
func drawable(s string, style text.Style, width vg.Length) string {
	fits := func(s string) bool {
		_, ok := shaped(s, style.Font)
		return (ok || builtIn(s, style.Font)) && !strings.ContainsFunc(s, unicode.IsControl) && style.Width(s) <= width
	}
	if fits(s) {
		return s
	}
	end := 0
	for i := range s {
		if !fits(s[:i]) {
			break
		}
		end = i
	}
	return s[:end]
}
