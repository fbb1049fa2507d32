package gomlxmodel

import (
	"math"

	"github.com/gomlx/gomlx/pkg/core/graph"
)

// The names of a batch's tensors, with their shapes. Rows come last, as
// XLA's loops along a long axis run faster and compile sooner.
const (
	keyX        = "x"        // (input, row), standardised
	keyY        = "y"        // (network, output, row), standardised
	keyTrain    = "train"    // (network, 1, row): weights that sum to 1/outputs
	keyValidate = "validate" // likewise, or zero
	keyL1       = "l1"       // (network, 1, 1)
	keyL2       = "l2"       // (network, 1, 1)
	keyParams   = "params"   // (network, rows, cols) for each block
	keyLimits   = "limits"   // like params: the bound on each one's size, 0 to hold it at zero
	keyMean     = "mean"     // like params: Adam's running mean of the gradient
	keySquare   = "square"   // like params: Adam's running mean of its square
	keyDecayed  = "decayed"  // two scalars: Adam's decay rates to the power of the step
	keyStreams  = "streams"  // (network, unit, row) for each hidden layer: odd uint32 seeds
	keyPhase    = "phase"    // scalar: streamMultiplier to the power of the step
	keyRate     = "rate"     // scalar: the step size
	keySteps    = "steps"    // scalar: how many steps to take
)

// Adam's constants (Kingma and Ba, 2015).
const (
	meanDecay   = 0.9
	squareDecay = 0.999
	epsilon     = 1e-8
)

// Each unit in each row drops out by its own multiplicative congruential
// generator modulo 2³², seeded in Go. A draw costs one product, and every
// backend makes the same draws. The multiplier is from L'Ecuyer (1999).
const streamMultiplier uint32 = 741103597

func constant(like *graph.Node, v float64) *graph.Node {
	return graph.Const(like.Graph(), float32(v))
}

// predict returns the standardised outputs (network, output, row), with a
// share of the hidden units dropped.
func (a architecture) predict(s nodes, dropout float64) *graph.Node {
	x, params := s[keyX][0], s[keyParams]
	h := x
	for l := range a.hidden() {
		h = addBias(product(h, params[0]), params[1], s)
		if a.Activation == Tanh {
			h = graph.Tanh(h)
		} else {
			// As a mask, its gradient is cheaper than that of Max.
			h = graph.Mul(h, graph.ConvertDType(graph.GreaterThan(h, constant(h, 0)), h.DType()))
		}
		if dropout > 0 {
			draws := graph.Mul(s[keyStreams][l], s[keyPhase][0])
			kept := graph.GreaterOrEqual(draws, graph.Const(h.Graph(), uint32(dropout*math.MaxUint32)))
			h = graph.Mul(h, graph.Mul(graph.ConvertDType(kept, h.DType()), constant(h, 1/(1-dropout))))
		}
		params = params[2:]
	}
	out := product(h, params[0])
	if a.Skip {
		out = graph.Add(out, addBias(product(x, params[1]), params[2], s))
	}
	if a.MaxOutput > 0 {
		out = clip(out, constant(out, a.MaxOutput))
	}
	return out
}

// addBias adds b (network, 1, unit) to every row of h.
// As a product with ones, its gradient is a product too, which is faster than XLA's sum.
func addBias(h, b *graph.Node, s nodes) *graph.Node {
	if ones := s[keyOnes]; ones != nil {
		return graph.Add(h, product(ones[0], b))
	}
	return graph.Add(h, graph.Reshape(b, h.Shape().Dim(0), -1, 1))
}

func clip(v, limit *graph.Node) *graph.Node {
	return graph.Max(graph.Min(v, limit), graph.Neg(limit))
}

// losses returns each network's training and validation loss, without dropout.
func (a architecture) losses(s nodes) nodes {
	errs := graph.Sub(a.predict(s, 0), s[keyY][0])
	out := nodes{}
	for _, key := range []string{keyTrain, keyValidate} {
		// Weighing first keeps a huge error in a row of no weight from overflowing.
		out[key] = []*graph.Node{graph.ReduceSum(graph.Mul(graph.Mul(errs, s[key][0]), errs), 1, 2)}
	}
	return out
}

// gradients returns the gradient of each network's training loss, without penalties.
func (a architecture) gradients(s nodes, dropout float64) []*graph.Node {
	errs := graph.Sub(a.predict(s, dropout), s[keyY][0])
	return graph.Gradient(graph.ReduceAllSum(graph.Mul(graph.Mul(errs, s[keyTrain][0]), errs)), s[keyParams]...)
}

// descend takes one step on the squared error alone, and returns what it
// changes. It also returns the step size of each parameter, which a proximal
// step needs.
func descend(a architecture, cfg Config, s nodes) (next nodes, rates []*graph.Node) {
	next, rates = descendAlong(a.gradients(s, cfg.Dropout), !cfg.GradientDescent, s)
	next[keyPhase] = []*graph.Node{graph.Mul(s[keyPhase][0], graph.Const(s[keyPhase][0].Graph(), streamMultiplier))}
	return next, rates
}

// descendAlong is like descend, given the gradients.
func descendAlong(slopes []*graph.Node, adam bool, s nodes) (next nodes, rates []*graph.Node) {
	rate := s[keyRate][0]
	next = nodes{}
	// average updates one of Adam's running means, and returns it without its start-up bias.
	average := func(key string, i int, v *graph.Node, decay float64, decayed *graph.Node) *graph.Node {
		mean := graph.Add(graph.Mul(s[key][i], constant(v, decay)), graph.Mul(v, constant(v, 1-decay)))
		next[key] = append(next[key], mean)
		return graph.Div(mean, graph.Sub(constant(v, 1), decayed))
	}
	if adam {
		next[keyDecayed] = []*graph.Node{
			graph.Mul(s[keyDecayed][0], constant(rate, meanDecay)),
			graph.Mul(s[keyDecayed][1], constant(rate, squareDecay)),
		}
	}
	for i, slope := range slopes {
		size := rate
		if adam {
			square := average(keySquare, i, graph.Mul(slope, slope), squareDecay, next[keyDecayed][1])
			slope = average(keyMean, i, slope, meanDecay, next[keyDecayed][0])
			size = graph.Div(rate, graph.Add(graph.Sqrt(square), constant(rate, epsilon)))
		}
		next[keyParams] = append(next[keyParams], graph.Sub(s[keyParams][i], graph.Mul(size, slope)))
		rates = append(rates, size)
	}
	return next, rates
}

// penalisedStep descends, and then applies the proximal map of the penalties
// and limits, which sets small weights to exactly zero.
func penalisedStep(a architecture, cfg Config, s nodes) nodes {
	next, rates := descend(a, cfg, s)
	blocks, _ := a.blocks()
	for i, w := range next[keyParams] {
		if !blocks[i].bias {
			w = graph.Sub(w, clip(w, graph.Mul(rates[i], s[keyL1][0])))
			w = graph.Div(w, graph.Add(constant(w, 1), graph.Mul(graph.Mul(rates[i], s[keyL2][0]), constant(w, 2))))
		}
		next[keyParams][i] = clip(w, s[keyLimits][i])
	}
	return next
}
