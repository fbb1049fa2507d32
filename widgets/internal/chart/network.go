package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Link joins two nodes of a network, or a node to itself.
type Link struct {
	From, To int
	Sign     Sign
	Dashed   bool
}

type network struct {
	footnotes
	names        []string
	links        []Link
	radius, loop vg.Length // of the ring, and of a node's link to itself
	widest       vg.Length
	spokes       bool // the names point away from the centre, since level ones would collide
}

const nodeRadius vg.Length = 3.5

// NewNetwork lays out from one to [MaxNames] nodes on a ring, clockwise from the
// top. Links run inside it and names stand outside, so nothing crosses a name.
func NewNetwork(names []string, links []Link) Drawing {
	n := &network{links: links, radius: min(max(13*vg.Length(len(names)), 55), 175), loop: 5.5}
	n.names, n.widest = n.fitAll(names, labelStyle)
	n.spokes = len(names) > 12 && n.widest > 2*math.Pi*n.radius/vg.Length(len(names))-4
	return n
}

// reach is how far from the centre the names begin.
func (n *network) reach() vg.Length { return n.radius + 2*n.loop + nodeRadius + 4 }

func (n *network) Size() (width, height vg.Length) {
	above := lineHeight
	if n.spokes {
		above = n.widest + 4
	}
	return max(2*(margin+n.reach()+n.widest), 300), 2*(margin+n.reach()+above) + lineHeight
}

func (n *network) Plots() []*plot.Plot { return asPlots(n) }

func (n *network) angle(node int) float64 {
	return math.Pi/2 - 2*math.Pi*float64(node)/float64(len(n.names))
}

func polar(centre vg.Point, radius vg.Length, angle float64) vg.Point {
	sin, cos := math.Sincos(angle)
	return centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(radius))
}

func distance(a, b vg.Point) vg.Length {
	return vg.Length(math.Hypot(float64(a.X-b.X), float64(a.Y-b.Y)))
}

func (n *network) Draw(dc draw.Canvas) {
	dc = blank(dc)
	n.drawLegend(dc)
	dc.Max.Y -= lineHeight
	centre, width := dc.Center(), vg.Length(1)
	if len(n.links) > 60 {
		width = 0.5
	}
	for _, link := range n.links {
		link.stroke(dc, n.route(centre, link), width)
	}
	for i, name := range n.names {
		angle := n.angle(i)
		dc.DrawGlyph(draw.GlyphStyle{Color: inks[Grey], Radius: nodeRadius, Shape: draw.CircleGlyph{}},
			polar(centre, n.radius, angle))
		dc.FillText(n.nameStyle(angle), polar(centre, n.reach(), angle), name)
	}
}

func (n *network) nameStyle(angle float64) text.Style {
	sin, cos := math.Sincos(angle)
	// A level name lies wholly to its own side of the ring, unless it is at a pole.
	style := aligned(labelStyle, text.XAlignment(min(max(5*cos, -1), 1)-1)/2, text.YAlignment(sin-1)/2)
	if n.spokes {
		style = aligned(labelStyle, text.XLeft, text.YCenter)
		style.Rotation = angle
		if cos < -1e-9 {
			style.XAlign, style.Rotation = text.XRight, angle+math.Pi
		}
	}
	return style
}

// route returns the points of a link, which stops short of its target.
func (n *network) route(centre vg.Point, link Link) []vg.Point {
	const steps = 100
	from, to := polar(centre, n.radius, n.angle(link.From)), polar(centre, n.radius, n.angle(link.To))
	// Bending to one side keeps a link apart from its reverse.
	chord := to.Sub(from)
	middle, across := from.Add(chord.Scale(0.5)), vg.Point{X: -chord.Y, Y: chord.X}
	bend := centre.Add(middle.Sub(centre).Scale(0.75)).Add(across.Scale(0.1))
	var points []vg.Point
	for k := range steps {
		t := vg.Length(k) / steps
		p, room := from.Scale((1-t)*(1-t)).Add(bend.Scale(2*t*(1-t))).Add(to.Scale(t*t)), nodeRadius+7
		if link.From == link.To {
			angle := n.angle(link.To)
			p, room = polar(polar(to, n.loop+2, angle), n.loop, angle+math.Pi*(1+2*float64(t))), nodeRadius+2
		}
		if k > steps/2 && distance(p, to) < room {
			break
		}
		points = append(points, p)
	}
	return points
}

// stroke draws a link along two or more points. It ends in an arrow, a bar or a ring by its sign.
func (l Link) stroke(dc draw.Canvas, points []vg.Point, width vg.Length) {
	line := draw.LineStyle{Color: l.Sign.ink().faded(0.8), Width: width}
	if l.Dashed {
		line.Dashes = []vg.Length{3, 2}
	}
	dc.StrokeLines(line, points)
	tip, back := points[len(points)-1], len(points)-2
	for back > 0 && distance(points[back], tip) < 3 {
		back--
	}
	along := tip.Sub(points[back]).Scale(1 / distance(tip, points[back]))
	side, ink := vg.Point{X: -along.Y, Y: along.X}.Scale(1.5+width), inks[l.Sign.ink()]
	switch l.Sign {
	case 1:
		base := tip.Sub(along.Scale(2 + 2*width))
		dc.FillPolygon(ink, []vg.Point{tip.Add(along.Scale(1.5)), base.Add(side), base.Sub(side)})
	case -1:
		dc.StrokeLines(draw.LineStyle{Color: ink, Width: 1.4}, []vg.Point{tip.Add(side), tip.Sub(side)})
	default:
		dc.DrawGlyph(draw.GlyphStyle{Color: color.White, Radius: 2, Shape: draw.CircleGlyph{}}, tip)
		dc.DrawGlyph(draw.GlyphStyle{Color: ink, Radius: 2, Shape: draw.RingGlyph{}}, tip)
	}
}

func (n *network) drawLegend(dc draw.Canvas) {
	at := vg.Point{X: dc.Min.X, Y: dc.Max.Y - 5}
	for k, label := range []string{"raises the rate", "lowers it", "either, or unknown"} {
		Link{Sign: [...]Sign{1, -1, 0}[k]}.stroke(dc, []vg.Point{at, at.Add(vg.Point{X: swatchWidth})}, 1)
		at.X += swatchWidth + 6
		dc.FillText(aligned(labelStyle, text.XLeft, text.YCenter), at, label)
		at.X += labelStyle.Width(label) + gap
	}
}
