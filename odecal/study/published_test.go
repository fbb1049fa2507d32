package study

import (
	"context"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

// outline runs a design's settings with every metric at 1.
func outline(t *testing.T, s Study, err error) *Summary {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	s.Version, s.Methods = "", []string{"ours"}
	s.Measure = func(context.Context, Trial) (Metrics, error) {
		return Metrics{"M1": 1, "M2": 1, "M3": 1, "M4": 1, "MinSize": 1, "ProbAll": 1}, nil
	}
	summary, err := s.Run(t.Context(), Options{Repetitions: 1})
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func TestPublishedValuesAreThePapers(t *testing.T) {
	dir := testenv.DataDir(t)
	s, err := Design1(Design1Options{Sigma: []float64{0.2, 0.3, 0.5, 0.8}})
	first := outline(t, s, err)
	s, err = Design2(Design2Options{D: []int{10, 20, 100, 1000}, N: []int{50, 100, 200, 500}, Runs: []int{1, 2}})
	second := outline(t, s, err)
	for summary, files := range map[*Summary][]string{first: {"table1.csv"}, second: {"table2.csv", "table3.csv"}} {
		with, printed := summary.WithPublished().WithPublished(), 0
		for _, file := range files {
			text, err := os.ReadFile(filepath.Join(dir, "paper", file))
			if err != nil {
				t.Fatal(err)
			}
			lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
			if err != nil {
				t.Fatal(err)
			}
			for _, l := range lines[1:] {
				setting, method := Setting{"n": l[1], "sigma": l[2]}, "paper"
				if summary == second {
					setting, method = Setting{"n": l[1], "d": l[3], "runs": 1}, l[2]
				}
				mean, _ := strconv.ParseFloat(l[len(l)-2], 64)
				sd, noSD := strconv.ParseFloat(l[len(l)-1], 64)
				if row, _ := with.Row(setting, "published "+method, l[0]); row.Mean != mean || row.SD != sd && (noSD == nil || !math.IsNaN(row.SD)) {
					t.Errorf("%s has %v, but got %v", file, l, row)
				}
				printed++
			}
		}
		if added := len(with.Rows) - len(summary.Rows); added != printed {
			t.Errorf("%s gained %d rows, but the paper prints %d", summary.Name, added, printed)
		}
		if text := with.String(); strings.Contains(text, "NaN") || strings.Count(text, publishedNote) != 1 {
			t.Errorf("got %s", text)
		}
	}
}

func TestExponentOfAPowerLaw(t *testing.T) {
	// The two repetitions lie 10% to either side, so each mean has a relative standard error of 0.1.
	s := Study{Settings: Grid(map[string][]any{"n": {10, 100, 1000}, "c": {1, 5}}), Measure: func(_ context.Context, t Trial) (Metrics, error) {
		return Metrics{"zero": 0, "e": t.Setting.Float("c") * math.Pow(t.Setting.Float("n"), -0.4) * (0.7 + 0.2*float64(t.Repetition))}, nil
	}}
	summary, err := s.Run(t.Context(), Options{Repetitions: 2})
	if err != nil {
		t.Fatal(err)
	}
	exponent, stdErr, err := summary.Exponent(Setting{"c": 5}, "", "e", "n")
	if want := 0.1 * math.Sqrt2 / math.Log(100); err != nil || math.Abs(exponent+0.4) > 1e-12 || math.Abs(stdErr-want) > 1e-12 {
		t.Errorf("got %v ± %v, %v; want -0.4 ± %v", exponent, stdErr, err, want)
	}
	for want, c := range map[string]struct {
		setting        Setting
		metric, factor string
	}{"several settings": {nil, "e", "n"}, "two values": {Setting{"c": 1, "n": 10}, "e", "n"}, "mean of zero": {nil, "zero", "n"}, `"m"`: {nil, "e", "m"}} {
		if _, _, err := summary.Exponent(c.setting, "", c.metric, c.factor); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if only, err := summary.Only("e"); err != nil || len(only.Rows) != 6 || len(summary.Rows) != 12 || strings.Contains(only.String(), "zero") {
		t.Errorf("Only gave %v, %v", only, err)
	}
	if _, err := summary.Only("f"); err == nil {
		t.Error("Only took a metric that is not there")
	}
}
