package widgets

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets/internal/chart"
)

func epidemic(t *testing.T, method odecal.Method) *odecal.Selection {
	t.Helper()
	obs := Must(data.SIR().Observe(t.Context(), data.Sampling{Runs: 6, Points: 60, RelativeNoise: 0.02}))
	obs.Names, obs.Warnings = []string{"S", "<I>", "R"}, []string{"the scale was faulty"}
	s, err := odecal.Select(t.Context(), obs, odecal.SelectOptions{Method: method, Resamples: -1})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// ring ranks d sources for each of the first targets. Target j is driven by itself and the next variable.
func ring(names []string, targets int) rankings {
	ranked := make(rankings, targets)
	for j := range ranked {
		for k := range names {
			ranked[j] = append(ranked[j], odecal.Edge{
				Target: names[j], Source: names[(j+k)%len(names)], Score: 100/float64(k+1) - 40,
				Selected: k < 2, Sign: min(2*k-1, 1), Stability: 1 / float64(k+1),
			})
		}
	}
	return ranked
}

func TestSelectionShowsItsEdgesAndWarnings(t *testing.T) {
	s := epidemic(t, odecal.Auto)
	html, images := shown(t, s)
	contains(t, html, "Warning: the scale was faulty", "source for &lt;I&gt;", "evidence of prediction", "for 3 targets")
	if len(images) != 3 {
		t.Errorf("%d figures; want the rankings, the heat map and the network", len(images))
	}
	v := Must(viewOf(t.Context(), Targets(s, "R", "R")))
	contains(t, v.summary, "for 1 of 3 targets")
	if len(v.tables) != 1 || len(v.figures) != 1 {
		t.Fatalf("%d tables and %d figures; want one ranking of each kind", len(v.tables), len(v.figures))
	}
	if strings.Contains(v.tables[0].Text, "stability") {
		t.Error("a blank column is shown")
	}
	// R' = 0.1 I, and no stability was measured.
	first := strings.Fields(strings.Split(v.tables[0].Text, "\n")[1])
	if got, want := fmt.Sprint(first), fmt.Sprintf("[<I> %s yes +]", number(s.Ranking("R")[0].Score)); got != want {
		t.Errorf("the first row is %s; want %s", got, want)
	}
	for _, bad := range []Focus{Targets(s, "Q"), Targets(nil), Targets(&odecal.Selection{})} {
		if _, err := Figures(t.Context(), bad); err == nil {
			t.Errorf("no error for %v", bad.targets)
		}
	}
}

func TestPathSpansItsPenalties(t *testing.T) {
	s := epidemic(t, odecal.GRADE)
	path, _ := s.Path("R")
	f := Must(Figures(t.Context(), Targets(s, "R")))[1]
	contains(t, f.alt(), "The path for R", "BIC")
	if x := f.Plots()[0].X; x.Min > path.Lambdas[0] || x.Min < path.Lambdas[0]/2 || x.Max < slices.Max(path.Lambdas) {
		t.Errorf("the axis spans %v to %v for penalties %v", x.Min, x.Max, path.Lambdas)
	}
	dense := odecal.Path{Lambdas: []float64{0, 1, 2}, Errors: []float64{1, 2, 3}, Sources: []string{"x1"}, Sizes: [][]float64{{2, 1, 0}}}
	contains(t, pathFigure(dense, ring(numbered(30), 1)[0], odecal.Paper).Caption(), "λ = 0", "plain lasso", "1 of the 2 selected", "first of 30")
}

func TestRankingKeepsALowSelectedSource(t *testing.T) {
	edges := ring(numbered(100), 1)[0]
	edges[90].Selected = true
	contains(t, rankingTable(edges).Text, "x91", "Showing 8 of 100 sources. Selected among the rest: none.")
	for k := range 20 {
		edges[k].Selected = true
	}
	contains(t, rankingTable(edges).Text, "Showing 12 of 100 sources. Selected among the rest: 9.")
}

func TestLargeSelectionsStaySmallAndSayWhatIsMissing(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const d = 1000
	names := numbered(d)
	for j := range names {
		names[j] += " of a name that is far too long to be drawn"
	}
	ranked := ring(names, chart.MaxNames)
	heat, network := heatFigure(ranked, names, d, odecal.Auto), networkFigure(ranked, names, 2*d)
	contains(t, heat.Caption(), "first 50 of 1000 targets", "50 strongest of 1000 sources", "[1] "+names[0])
	// The fiftieth target's second driver would be a 51st node.
	contains(t, network.Caption(), "99 of 2000 edges", "A loop", "A dashed edge")
	table := driversTable(ranked, d)
	contains(t, table.Text, names[1]+" (+, 50%)", "first 12 of 1000 targets")
	size := len(table.HTML)
	for _, f := range []*Figure{heat, network, rankingFigure(ranked[:maxRankings], odecal.Auto)} {
		size += len(Must(f.encode("png")))*4/3 + 2*len(f.Caption())
	}
	if size > 1e6 {
		t.Errorf("the view takes %d bytes", size)
	}
}

func TestNetworkColoursEdgesBySign(t *testing.T) {
	for _, sign := range []int{1, -1} {
		edge := odecal.Edge{Target: "a", Source: "b", Selected: true, Sign: sign, Stability: math.NaN()}
		image := Must(png.Decode(bytes.NewReader(Must(networkFigure(rankings{{edge}}, []string{"a", "b"}, 1).encode("png")))))
		blueness, size := 0, image.Bounds().Size()
		for y := size.Y / 4; y < size.Y; y++ { // below the legend
			for x := range size.X {
				r, _, b, _ := image.At(x, y).RGBA()
				blueness += int(b) - int(r)
			}
		}
		if blueness*sign <= 0 {
			t.Errorf("an edge of sign %d has a blueness of %d", sign, blueness)
		}
	}
}
