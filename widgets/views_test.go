package widgets

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// waves returns a little noise on sin 3t, whose k-th derivative has amplitude 3^k.
func waves(runs int, names ...string) *series.Observations {
	obs := noise(runs, 200, names...)
	for _, run := range obs.Runs {
		for _, s := range run.Series {
			for i := range s.Times {
				s.Times[i] /= 40
				s.Values[i] = math.Sin(3*s.Times[i]) + s.Values[i]/1000
			}
		}
	}
	return obs
}

func TestCurvesHaveAPanelForEachDerivative(t *testing.T) {
	obs := waves(4, numbered(5)...)
	obs.Runs[1].Series[0] = series.Series{}
	curves, err := odecal.Smooth(t.Context(), obs, odecal.SmoothOptions{Order: 2})
	if err != nil {
		t.Fatal(err)
	}
	plots := Must(Figures(t.Context(), curves))[0].Plots()
	for k, title := range []string{"x1", "x1'", "x1''"} {
		if p, want := plots[k], math.Pow(3, float64(k)); p.Title.Text != title || p.Y.Max < want || p.Y.Max > 2*want {
			t.Errorf("panel %d is %s and reaches %v; want %s and about %v", k, p.Title.Text, p.Y.Max, title, want)
		}
	}
	html, images := shown(t, curves)
	contains(t, html, "first 4 of 5 variables", "first 3 of 4 runs", "bandwidth of x&#39;&#39;")
	if len(images) != 3 {
		t.Errorf("%d figures; want the curves, the search and the residuals", len(images))
	}
}

func TestGivenBandwidthsHaveNoSearch(t *testing.T) {
	curves, err := odecal.Smooth(t.Context(), waves(1, "x"), odecal.SmoothOptions{Method: odecal.Paper, Bandwidths: map[string][]float64{"x": {0.375}}})
	if err != nil {
		t.Fatal(err)
	}
	html, images := shown(t, curves)
	contains(t, html, ">0.375<")
	if len(images) != 2 {
		t.Errorf("%d figures; want the curves and the residuals", len(images))
	}
}

func TestModelShowsEachWarningOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("trains a network")
	}
	obs := Must(data.LotkaVolterra().Observe(t.Context(), data.Sampling{Noise: 0.05}))
	obs.Warnings = []string{"the scale was faulty"}
	model, err := odecal.Fit(t.Context(), obs, odecal.FitOptions{Method: odecal.Paper, Inputs: []string{"prey"}, Network: gomlxmodel.Config{MaxSteps: 50}})
	if err != nil {
		t.Fatal(err)
	}
	html, _ := shown(t, model)
	contains(t, html, "Warning: the scale was faulty", "100 measurements of 1 variable", "seed 0")
	if n := strings.Count(html, "faulty"); n != 1 {
		t.Errorf("the warning stands %d times", n)
	}
	figures := Must(Figures(t.Context(), model))
	contains(t, figures[0].alt(), "Panels: predator.")
	contains(t, figures[1].alt(), "Panels: Loss.")
}

func TestResidualsShowASpike(t *testing.T) {
	obs := waves(1, "x")
	obs.Runs[0].Series[0].Values[100] += 0.5
	figures := Must(Figures(t.Context(), Must(odecal.Smooth(t.Context(), obs, odecal.SmoothOptions{Method: odecal.Paper, Bandwidths: map[string][]float64{"x": {0.2}}}))))
	if r := figures[len(figures)-1].panels[0].Marks[0].Y; math.Abs(r[100]-0.5) > 0.1 || math.Abs(r[50]) > 0.05 {
		t.Errorf("the residuals are %v at the spike and %v away from it", r[100], r[50])
	}
}

func TestScheduleShowsOwnClocks(t *testing.T) {
	obs := noise(1, 5, "a", "b")
	if n := len(Must(Figures(t.Context(), obs))); n != 1 {
		t.Errorf("%d figures for variables on one clock", n)
	}
	obs.Runs[0].Series[1] = obs.Runs[0].Series[1].Between(3, 4)
	p := Must(Figures(t.Context(), obs))[1].panels[0]
	if m := p.Marks[1]; p.Y.Names[1] != "b" || !slices.Equal(m.X, []float64{3, 4}) || m.Y[0] != -1 {
		t.Errorf("the schedule is %+v", p)
	}
}
