package sparse

import (
	"math/rand/v2"
	"slices"
)

// A Finding is what the data say of the arguments of one equation.
type Finding struct {
	Arguments []Argument
	Naive     bool // on held-out data the network does no better than a constant rate
}

// An Argument is the evidence for one of them.
type Argument struct {
	Odds      float64   // the log odds that it drives the equation
	Stability float64   // the share of resamples in which they are above even
	Slopes    []float64 // of the rate by it, at some states; for one that is no input, a number with the sign of its linear effect
}

func (e *equation) finding(resamples int) *Finding {
	const mostSlopes = 200
	f := &Finding{Naive: !e.beats(e.null)}
	rng := rand.New(rand.NewPCG(e.seed(mostFolds), 2))
	for a, evidence := range e.evidence {
		argument := Argument{Odds: e.odds(a), Slopes: []float64{evidence.lean}}
		if i := slices.Index(e.inputs, a); i >= 0 {
			argument.Slopes = make([]float64, mostSlopes)
			for k := range argument.Slopes {
				argument.Slopes[k] = e.slopes[i][rng.IntN(e.grid.Len())]
			}
			for range resamples {
				if argument.Odds-evidence.logFactor+evidence.scores.resampled(rng).helpful().logFactor() > 0 {
					argument.Stability++
				}
			}
			argument.Stability /= float64(max(resamples, 1))
		}
		f.Arguments = append(f.Arguments, argument)
	}
	return f
}

// resampled returns the scores of a bootstrap sample of the segments.
func (s scores) resampled(rng *rand.Rand) scores {
	out := newScores(len(s), len(s[0]))
	for k := range s[0] {
		from := rng.IntN(len(s[0]))
		for q := range s {
			out[q][k] = s[q][from]
		}
	}
	return out
}
