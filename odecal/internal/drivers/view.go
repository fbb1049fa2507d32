package drivers

import (
	"math"
	"slices"
	"sync"

	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/internal/subset"
	"github.com/odecal/odecal/odecal/series"
)

// A view is the states on a grid, and what the targets' regressions share.
type view struct {
	layout states.Layout
	obs    *series.Observations
	grid   *integral.Grid
	lagged bool
	coarse bool            // chance or unseen events move the series, so no set of terms will explain them
	z      [][]float64     // standardised
	mean   []float64       // of each argument
	spread []float64       // of each argument
	phases func() []phase  // of each variable
	units  []func() []unit // of each argument

	// Targets on the first variable's clock share their linear regressors, by level of process noise.
	shared [integral.Levels]struct {
		once  sync.Once
		block *subset.Block
	}
}

type phase struct{ sin, cos []float64 }

func newView(l states.Layout, obs *series.Observations, grid *integral.Grid, lagged bool) *view {
	v := &view{layout: l, obs: obs, grid: grid, lagged: lagged, coarse: lagged}
	v.z, v.mean, v.spread = grid.Standardised()
	for a := range v.z {
		v.units = append(v.units, sync.OnceValue(func() []unit { return v.hidden(a) }))
	}
	v.phases = sync.OnceValue(func() []phase {
		phases := make([]phase, l.Variables)
		for j := range phases {
			sin, cos := make([]float64, grid.Len()), make([]float64, grid.Len())
			for i, x := range grid.Z[j] {
				sin[i], cos[i] = math.Sincos(x)
			}
			phases[j] = phase{sin, cos}
		}
		return phases
	})
	return v
}

// linear returns the whitened regressors of the constant and of the arguments themselves.
func (v *view) linear(target int, w *integral.Whitener) *subset.Block {
	build := func() *subset.Block {
		columns := [][]float64{w.Whiten(w.Integrate(v.values(term{})))}
		for _, z := range v.z {
			columns = append(columns, w.Whiten(w.Integrate(z)))
		}
		return subset.NewBlock(columns)
	}
	for _, run := range v.obs.Runs {
		if !slices.Equal(run.Series[target].Times, run.Series[0].Times) {
			return build()
		}
	}
	s := &v.shared[w.Level]
	s.once.Do(func() { s.block = build() })
	return s.block
}
