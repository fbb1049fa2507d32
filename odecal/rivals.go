package odecal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/observed"
	"github.com/odecal/odecal/internal/words"
	"github.com/odecal/odecal/odecal/internal/fitted"
	"github.com/odecal/odecal/odecal/internal/predict"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// rivalContent is another kind of model of the same observations. It may have other hidden states.
type rivalContent struct {
	Name  string   `json:"name"`
	Odds  float64  `json:"odds"`  // its probability over the model's own
	Names []string `json:"names"` // of its variables and inputs
	fitted.Result
	Ends       []fitted.State `json:"ends"`
	Bandwidths [][]float64    `json:"bandwidths"`
	Region     [][2]float64   `json:"region"`
}

// setRivals makes a model of each rival in the content.
func (m *Model) setRivals() error {
	for _, r := range m.c.Rivals {
		if !(r.Odds > 0 && r.Odds <= 1) {
			return errors.New("a rival's weight is out of range")
		}
		c := *m.c
		c.Observations = stored{states.Widened(c.Observations.Observations, r.Names)}
		c.Result, c.Ends, c.Bandwidths, c.Region, c.Rivals = r.Result, r.Ends, r.Bandwidths, r.Region, nil
		rival, err := checkedModel(&c)
		if err != nil {
			return fmt.Errorf("in a rival: %w", err)
		}
		if rival.c.NeedsCode() || !slices.Equal(rival.Measured(), m.Measured()) ||
			!slices.Equal(rival.Inputs(), m.Inputs()) {
			return errors.New("a rival does not fit the variables")
		}
		m.rivals = append(m.rivals, rival)
	}
	return nil
}

// mixed answers a question by the model, and widens the bands of what was measured by the answers of
// its rivals. With centre, the answer itself is their weighted median. A rival counts for as far as it can answer.
func (m *Model) mixed(level float64, centre bool, ask func(*Model) (*series.Table, error)) (*series.Table, error) {
	out, err := ask(m)
	if out == nil || len(m.rivals) == 0 || level == 0 && !centre {
		return out, err
	}
	tables, weights := []*series.Table{out}, []float64{1}
	for k, rival := range m.rivals {
		if t, _ := ask(rival); t != nil && t.Len() == out.Len() {
			tables, weights = append(tables, t), append(weights, m.c.Rivals[k].Odds)
		}
	}
	for _, name := range m.Measured() {
		var columns [][3][]float64
		for _, t := range tables {
			own := [3][]float64{t.Column(name), t.Column(name), t.Column(name)}
			if level != 0 {
				own[0], own[2] = t.Column(name+words.LowSuffix), t.Column(name+words.HighSuffix)
			}
			columns = append(columns, own)
		}
		for i, own := range columns[0][1] {
			var parts []predict.Interval
			for k, c := range columns {
				if num.Finite(c[0][i], c[1][i], c[2][i]) {
					parts = append(parts, predict.Interval{
						Weight: weights[k], Low: c[0][i], Centre: c[1][i], High: c[2][i],
					})
				}
			}
			if math.IsNaN(own) || len(parts) < 2 {
				continue
			}
			mix := predict.Mix(parts, level)
			if centre {
				own = mix.Centre
			}
			columns[0][0][i], columns[0][2][i] = min(mix.Low, own), max(mix.High, own)
			columns[0][1][i] = own
		}
	}
	return out, err
}

// doubtRivals warns if a likely rival continues most runs quite differently, within half of their length.
func (m *Model) doubtRivals(ctx context.Context) {
	const likely, apart = 0.2, 0.25 // its odds, and a share of a variable's range
	opts := ForecastOptions{Horizon: m.predictor.Longest() / 2}
	var names []string
	var own *series.Table
	for k, rival := range m.rivals {
		if m.c.Rivals[k].Odds < likely {
			continue
		}
		if own == nil {
			own, _ = m.forecast(ctx, opts) // one that ends early is compared as far as it goes
		}
		other, _ := rival.forecast(ctx, opts)
		differs := func(name string) bool {
			limits, count := observed.Range(m.c.Observations.Variable(slices.Index(m.outputs(), name))), 0
			for i, v := range own.Column(name) {
				if !(math.Abs(v-other.Column(name)[i]) < apart*(limits[1]-limits[0])) {
					count++
				}
			}
			return 4*count > own.Len()
		}
		if own != nil && other != nil && own.Len() == other.Len() && slices.ContainsFunc(m.Measured(), differs) {
			names = append(names, m.c.Rivals[k].Name)
		}
	}
	if names != nil {
		m.c.Doubt(fitted.Ambiguous, "the data cannot tell this model from others that forecast quite differently ("+
			strings.Join(names, "; ")+"); bands allow for them; measure for longer, or write what you know as a form")
	}
}
