package sparse

import (
	"slices"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/terms"
)

func TestOnlyAWrongFormulaIsImprovable(t *testing.T) {
	const n, sd = 8, 0.1
	system, err := data.Lorenz96(n)
	if err != nil {
		t.Fatal(err)
	}
	p := problemOf(t, system, data.Sampling{Runs: 2, Points: 500, Noise: sd}, 0, 1, 2, 3, 4, 5, 6, 7)
	p.Noise = slices.Repeat([]noise.Model{noise.Gaussian(sd)}, n)
	const undamped, blank = 3, 6
	f := &terms.System{}
	for j := range n {
		x := func(offset int) terms.Factor { return terms.PowerOf((j+offset+n)%n, 1) }
		f.Add(j, terms.Term{}, 8)
		f.Add(j, terms.Term{x(-1), x(1)}, 1)
		f.Add(j, terms.Term{x(-1), x(-2)}, -1)
		if j != undamped { // which is a few percent of the rate's variance
			f.Add(j, terms.Term{x(0)}, -1)
		}
	}
	got, err := Improvable(t.Context(), p, func(j int) *model.Model {
		if j == blank {
			return nil
		}
		return &model.Model{Parts: []model.Part{model.Part{Equations: f}.Whole(p.Layout)}}
	})
	if want := []int{undamped, blank}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}
