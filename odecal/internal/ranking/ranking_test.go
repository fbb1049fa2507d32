package ranking

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var near = cmp.Options{cmpopts.EquateApprox(0, 1e-12), cmpopts.EquateNaNs()}

func TestKnownAnswers(t *testing.T) {
	nan := math.NaN()
	for name, c := range map[string]struct {
		scores []float64
		truth  []bool
		want   Measures
	}{
		"one swap":    {[]float64{0.1, 0.4, 0.35, 0.8}, []bool{false, false, true, true}, Measures{3, false, 5.0 / 6, 0.75}},
		"perfect":     {[]float64{2, 2, 1}, []bool{true, true, false}, Measures{2, true, 1, 1}},
		"all tied":    {[]float64{0, 0, 0, 0}, []bool{true, false, false, false}, Measures{4, false, 0.25, 0.5}},
		"NaN is last": {[]float64{nan, math.Inf(-1)}, []bool{true, false}, Measures{2, false, 0.5, 0}},
		"none true":   {[]float64{1, 2}, []bool{false, false}, Measures{0, true, nan, nan}},
	} {
		got, err := Measure(c.scores, c.truth)
		if diff := cmp.Diff(c.want, got, near); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
	if _, err := Measure([]float64{1}, nil); err == nil {
		t.Error("unequal lengths were accepted")
	}
}

func TestAgainstBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		n := rng.IntN(12)
		scores, truth := make([]float64, n), make([]bool, n)
		for i := range n {
			scores[i], truth[i] = float64(rng.IntN(5)), rng.IntN(3) == 0
		}
		want, trues, pairs := Measures{Exact: true}, 0.0, 0.0
		for i, s := range scores {
			if !truth[i] {
				continue
			}
			above, hits := 0, 0.0
			for j, other := range scores {
				if other >= s {
					above++
				}
				switch {
				case truth[j] && other >= s:
					hits++
				case truth[j]:
				case other < s:
					want.AUROC, pairs = want.AUROC+1, pairs+1
				case other == s:
					want.AUROC, pairs, want.Exact = want.AUROC+0.5, pairs+1, false
				default:
					pairs, want.Exact = pairs+1, false
				}
			}
			want.MinSize, want.AUPR, trues = max(want.MinSize, above), want.AUPR+hits/float64(above), trues+1
		}
		want.AUPR, want.AUROC = want.AUPR/trues, want.AUROC/pairs
		got, err := Measure(scores, truth)
		if diff := cmp.Diff(want, got, near); err != nil || diff != "" {
			t.Fatalf("scores %v, truth %v: %v\n%s", scores, truth, err, diff)
		}
	}
}
