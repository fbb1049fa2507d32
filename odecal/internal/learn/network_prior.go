package learn

import (
	"math"

	"github.com/odecal/odecal/odecal/internal/field"
)

// A role is what a parameter does in a network.
type role int

const (
	entering role = iota // a weight from an argument to the first hidden layer
	inner                // a bias of a hidden unit, or a weight between two
	leaving              // a weight from the last hidden layer to an output
	slope                // a weight from an argument straight to an output
	level                // the bias of an output
)

// A weight describes a parameter of a network. Those that are equal share a prior.
type weight struct {
	role     role
	argument int // of f, if it leaves one
	output   int // of f: the one that it reaches, or else its network's first
}

// weightsOf describes a part's parameters, in the order of [gomlxmodel.Network.Params].
func weightsOf(part field.Part, hidden []int) []weight {
	var weights []weight
	add := func(w weight, n int) {
		for range n {
			weights = append(weights, w)
		}
	}
	toOutputs := func(r role, argument int) {
		for _, j := range part.Outputs {
			add(weight{r, argument, j}, 1)
		}
	}
	for _, a := range part.Arguments {
		add(weight{entering, a, part.Outputs[0]}, hidden[0])
	}
	for k, width := range hidden {
		if add(weight{inner, 0, part.Outputs[0]}, width); k > 0 {
			add(weight{inner, 0, part.Outputs[0]}, width*hidden[k-1])
		}
	}
	for range hidden[len(hidden)-1] {
		toOutputs(leaving, 0)
	}
	for _, a := range part.Arguments {
		toOutputs(slope, a)
	}
	toOutputs(level, 0)
	return weights
}

// A prior gives the standard deviation of each kind of weight.
type prior map[weight]float64

// newPrior returns the prior of networks whose units bend over about 1/bend standard
// deviations of the arguments. Gentle units need large weights to curve as much, and their sum is then
// close to a polynomial of low degree, which carries further beyond the data.
func newPrior(weights []weight, bend float64) prior {
	p := prior{}
	for _, w := range weights {
		switch w.role {
		case entering:
			p[w] = bend
		case inner:
			p[w] = 1
		case leaving:
			p[w] = 1 / (bend * bend)
		default:
			p[w] = 3 / (bend * bend)
		}
	}
	return p
}

// updated returns the prior that the fitted weights suggest, given how far the data settle each (MacKay, 1992).
func (p prior) updated(weights []weight, values, settled []float64) prior {
	squares, counts := map[weight]float64{}, map[weight]float64{}
	for i, w := range weights {
		squares[w] += values[i] * values[i]
		counts[w] += max(settled[i], 0)
	}
	next := prior{}
	for w, sd := range p {
		if next[w] = sd; w.role == leaving || w.role == slope || w.role == level {
			next[w] = min(max(math.Sqrt(squares[w]/(counts[w]+1e-9)), sd/10, 0.01), 5*sd)
		}
	}
	return next
}
