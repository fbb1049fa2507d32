package glyphs

import (
	"slices"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/odecal/odecal/internal/testenv"
)

// DejaVu Sans, which nearly every Linux has, holds Hebrew and Arabic.
func shape(t *testing.T, s string) Line {
	t.Helper()
	line, ok := Shape(s)
	testenv.Need(t, ok, "no font of this machine can write "+s+"; install DejaVu Sans")
	return line
}

func TestRightToLeftEndsOnTheLeft(t *testing.T) {
	last := shape(t, "ב").segments
	for _, s := range []string{"אב", "א 12 ב"} {
		if got := shape(t, s).segments; !slices.Equal(got[:len(last)], last) {
			t.Errorf("%s does not have its last letter leftmost", s)
		}
	}
}

func TestArabicLettersJoin(t *testing.T) {
	if one, three := shape(t, "ب").Width, shape(t, "ببب").Width; three > 2.5*one {
		t.Errorf("a letter is %v wide, and three are %v", one, three)
	}
}

func TestPathIsPlacedAndScaled(t *testing.T) {
	line := shape(t, "אב")
	path := line.Path(vg.Point{X: 100, Y: 50}, 10)
	for _, part := range path {
		if p := part.Pos; p.X < 99 || p.X > 101+10*line.Width || p.Y < 47 || p.Y > 60 {
			t.Fatalf("the path reaches %v", p)
		}
	}
	if len(path) < 10 {
		t.Errorf("the path has %d parts", len(path))
	}
}

func TestUnassignedCharacterHasNoShape(t *testing.T) {
	if _, ok := Shape("a\u0378"); ok {
		t.Error("it has one")
	}
}
