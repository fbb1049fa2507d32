package series_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/odecal/odecal/odecal/series"
)

func patients() *series.Observations {
	line := func(values ...float64) series.Series {
		return series.Series{Times: []float64{0, 1, 2}[:len(values)], Values: values}
	}
	limited := line(8, 4, 1)
	limited.Censored = []series.Censoring{0, 0, series.Below}
	return &series.Observations{
		Names: []string{"cases", "level", "weight"},
		Units: map[string]string{"cases": "people", "level": "mg"},
		Runs: []series.Run{
			{Name: "Anna", Series: []series.Series{line(0, 3, 7), limited, line(2)}},
			{Name: "Berta", Series: []series.Series{line(1, 2), line(), line(4)}},
		},
	}
}

func TestPreparing(t *testing.T) {
	type obs = series.Observations
	for name, c := range map[string]struct {
		prepare func(*obs) (*obs, error)
		want    string // the first two variables, or part of the error
	}{
		"only runs":    {func(o *obs) (*obs, error) { return o.OnlyRuns("Berta") }, "Berta [1 2] [] [];"},
		"without runs": {func(o *obs) (*obs, error) { return o.WithoutRuns("Berta") }, "Anna [0 3 7] [8 4 1] [0 0 -1];"},
		"without":      {func(o *obs) (*obs, error) { return o.Without("level") }, "Anna [0 3 7] [2] [];Berta [1 2] [4] [];"},
		"where": {
			func(o *obs) (*obs, error) {
				return o.Where(func(p series.Point) bool { return p.Time < 2 && (p.Run != "Berta" || p.Value != 1) }), nil
			},
			"Anna [0 3] [8 4] [];Berta [2] [] [];",
		},
		"a falling function": {
			func(o *obs) (*obs, error) { return o.Apply(func(v float64) float64 { return 8 / v }, "level") },
			"Anna [0 3 7] [1 2 8] [0 0 1];Berta [1 2] [] [];",
		},
		"a logarithm of zero": {
			func(o *obs) (*obs, error) {
				return o.Apply(func(v float64) float64 { return math.Floor(math.Log2(v)) }, "cases")
			},
			"Anna [1 2] [8 4 1] [0 0 -1];Berta [0 1] [] [];1 of the 5 values of cases",
		},
		"divide":       {func(o *obs) (*obs, error) { return o.Divide("weight") }, "Anna [0 1.5 3.5] [4 2 0.5] [0 0 -1];Berta [0.25 0.5] [] [];"},
		"difference":   {func(o *obs) (*obs, error) { return o.Difference("cases") }, "Anna [3 4] [8 4 1] [0 0 -1];Berta [1] [] [];2 of the 5"},
		"accumulate":   {func(o *obs) (*obs, error) { return o.Accumulate("cases") }, "Anna [0 3 10] [8 4 1] [0 0 -1];Berta [1 3] [] [];"},
		"a wrong name": {func(o *obs) (*obs, error) { return o.Without("Level") }, `did you mean "level"?`},
		"a wrong run":  {func(o *obs) (*obs, error) { return o.OnlyRuns("Carl") }, "the runs are Anna, Berta"},
		"nothing left": {func(o *obs) (*obs, error) { return o.WithoutRuns("Anna", "Berta") }, "no run would be left"},
		"no covariate": {func(o *obs) (*obs, error) { return o.Divide("cases", "level") }, "cases must have one value"},
		"a limit":      {func(o *obs) (*obs, error) { return o.Accumulate() }, `"level" in run "Anna": a censored value`},
	} {
		original := patients()
		got, err := c.prepare(original)
		text := fmt.Sprint(err)
		if err == nil {
			text = ""
			for _, run := range got.Runs {
				text += fmt.Sprintf("%s %v %v %v;", run.Name, run.Series[0].Values, run.Series[1].Values, run.Series[1].Censored)
			}
			text += strings.Join(got.Warnings, "")
		}
		if !strings.Contains(text, c.want) || strings.HasSuffix(c.want, ";") && text != c.want {
			t.Errorf("%s: got %s, want %s", name, text, c.want)
		}
		if !reflect.DeepEqual(original, patients()) {
			t.Errorf("%s changed the original", name)
		}
	}
}
