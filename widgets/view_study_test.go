package widgets

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/odecal/study"
	"github.com/odecal/odecal/widgets/internal/chart"
)

// powers has the mean 2c/n and the sd c/n, but for a method that fails at n = 10.
func powers(t *testing.T) *study.Summary {
	s := study.Study{Settings: study.Grid(map[string][]any{"c": {100, 400}, "k": {7}, "n": {100, 10}}), Methods: []string{"sound", "<frail>"}, Notes: []string{"A note."},
		Measure: func(_ context.Context, t study.Trial) (study.Metrics, error) {
			if t.Method != "sound" && t.Setting.Int("n") == 10 {
				return nil, errors.New("too few points")
			}
			return study.Metrics{"e": float64(t.Repetition) * t.Setting.Float("c") / t.Setting.Float("n")}, nil
		}}
	return Must(s.Run(t.Context(), study.Options{Repetitions: 3}))
}

func TestStudyHasAColumnForEachMethod(t *testing.T) {
	text := strings.Join(strings.Fields(Must(viewOf(t.Context(), powers(t))).text()), " ")
	contains(t, text, "too few points", "A note.",
		"e: mean (sd) of 3 repetitions, with k=7 c n sound <frail> 100 100 2 (1) 2 (1) 100 10 20 (10) [3 failed] 400 100 8 (4) 8 (4) 400 10 80 (40) [3 failed]")
	html, _ := shown(t, powers(t))
	contains(t, html, "&lt;frail&gt;")
	if _, err := viewOf(t.Context(), &study.Summary{}); err == nil {
		t.Error("a blank summary was shown")
	}
}

func TestTrendDrawsMeansInOrder(t *testing.T) {
	summary := powers(t)
	f := Must(Trend(TrendOptions{Metric: "e", Factor: "n", LogX: true, LogY: true, Exponent: -2}, summary))
	if len(f.panels) != 2 || f.panels[1].Title != "c=400" {
		t.Fatalf("got the panels %+v", f.panels)
	}
	for kind, want := range map[chart.Kind][]float64{chart.Line: {80, 8}, chart.Dashes: {80, 0.8}, chart.Band: {80 + 40/math.Sqrt(3), 8 + 4/math.Sqrt(3)}} {
		marks := f.panels[1].Marks
		m := marks[slices.IndexFunc(marks, func(m chart.Mark) bool { return m.Kind == kind })]
		if !slices.Equal(m.X, []float64{10, 100}) || !slices.EqualFunc(m.Y, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("mark %v has %v at %v, want %v", kind, m.Y, m.X, want)
		}
	}
	if _, images := shown(t, f); len(images) != 1 {
		t.Errorf("%d images", len(images))
	}
	for want, opts := range map[string]TrendOptions{
		`metric "f"`: {Metric: "f", Factor: "n"}, `factor "m"`: {Metric: "e", Factor: "m"}, `method "x"`: {Metric: "e", Factor: "n", Methods: []string{"sound", "x"}},
	} {
		if _, err := Trend(opts, summary); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
