// Package ranking measures how well scores pick out a known set.
//
// There is a score and a truth for each candidate. A higher score
// ranks earlier, and NaN ranks last. The order of the candidates never matters,
// so a tie is never broken in a method's favour.
package ranking

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Measures compare a ranking with the truth.
type Measures struct {
	// MinSize is the number of candidates that score at least as high as the
	// lowest true one, or 0 if none is true.
	MinSize int

	// Exact says that every true candidate scores above every false one.
	// Its mean over repetitions is the ProbAll of Li et al. (2024).
	Exact bool

	// AUPR is the average precision: the mean, over the true candidates, of the
	// precision among all that score at least as high. It is NaN if none is true.
	AUPR float64

	// AUROC is the chance that a true candidate outranks a false one. A tie
	// counts a half, as guessing does. It is NaN without both kinds.
	AUROC float64
}

// Measure compares the scores with the truth.
func Measure(scores []float64, truth []bool) (Measures, error) {
	if len(scores) != len(truth) {
		return Measures{}, fmt.Errorf("there are %d scores for %d candidates", len(scores), len(truth))
	}
	order := make([]int, len(scores))
	for i := range order {
		order[i] = i
	}
	descending := func(i, j int) int { return cmp.Compare(scores[j], scores[i]) }
	slices.SortFunc(order, descending)

	var m Measures
	hits, misses := 0, 0
	for first, end := 0, 0; first < len(order); first = end {
		tiedHits := 0
		for ; end < len(order) && descending(order[first], order[end]) == 0; end++ {
			if truth[order[end]] {
				tiedHits++
			}
		}
		tiedMisses := end - first - tiedHits
		m.AUROC += float64(tiedMisses) * (float64(hits) + float64(tiedHits)/2)
		hits, misses = hits+tiedHits, misses+tiedMisses
		if tiedHits > 0 {
			m.MinSize = end
			m.AUPR += float64(tiedHits) * float64(hits) / float64(end)
		}
	}
	m.Exact = m.MinSize == hits
	m.AUPR = ratio(m.AUPR, float64(hits))
	m.AUROC = ratio(m.AUROC, float64(hits)*float64(misses))
	return m, nil
}

func ratio(sum, count float64) float64 {
	if count == 0 {
		return math.NaN()
	}
	return sum / count
}
