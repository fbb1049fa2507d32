package chart

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
)

func TestNetworkNamesStayApartAndInside(t *testing.T) {
	for count := 1; count <= MaxNames; count++ {
		for _, letters := range []int{1, 2, 3, 5, 8, 40} {
			n := NewNetwork(slices.Repeat([]string{strings.Repeat("W", letters)}, count), nil).(*network)
			width, height := n.Size()
			var boxes []vg.Rectangle
			for i, name := range n.names {
				r := n.nameStyle(n.angle(i)).Rectangle(name).Add(polar(vg.Point{}, n.reach(), n.angle(i)))
				if max(-r.Min.X, r.Max.X) > width/2 || max(-r.Min.Y, r.Max.Y) > (height-lineHeight)/2 {
					t.Errorf("%d names of %d letters: name %d leaves the figure", count, letters, i)
				}
				if !n.spokes && slices.ContainsFunc(boxes, func(b vg.Rectangle) bool {
					return r.Min.X < b.Max.X && b.Min.X < r.Max.X && r.Min.Y < b.Max.Y && b.Min.Y < r.Max.Y
				}) {
					t.Errorf("%d names of %d letters: name %d overlaps another", count, letters, i)
				}
				boxes = append(boxes, r)
			}
			// Spokes are closest at their inner ends.
			if n.spokes && 2*math.Pi*n.reach()/vg.Length(count) < labelStyle.Height("W") {
				t.Errorf("%d spokes overlap", count)
			}
		}
	}
}

func TestLinksEndAtTheirTarget(t *testing.T) {
	n := NewNetwork(make([]string, MaxNames), nil).(*network)
	for from := range MaxNames {
		points := n.route(vg.Point{}, Link{From: from, To: 7})
		if gap := distance(points[len(points)-1], polar(vg.Point{}, n.radius, n.angle(7))); gap <= nodeRadius || gap > 5*nodeRadius {
			t.Errorf("the link from node %d ends %v from its target", from, gap)
		}
	}
}
