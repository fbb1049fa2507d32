package gomlxmodel

import (
	"github.com/gomlx/gomlx/pkg/core/graph"

	"github.com/odecal/odecal/internal/shooting"
)

// The names of a chunk's tensors, beside those of a batch.
const (
	keyTable = "table" // (network × segment, field)
	keyDealt = "dealt" // (step, network, minibatch, 1): the rows of the table that each step uses
	keyTurn  = "turn"  // (1): the step within a call
	keyGains = "gains" // (network, derivative, input)
	keyGroup = "group" // (network, 1, 1)
	keyOnes  = "ones"  // (network, 1, row)
)

// fieldsOf returns the length of a row of the table: a segment's inputs, design, response and step.
func fieldsOf(inputs int) int { return (inputs + shooting.Nodes) * shooting.Nodes }

// segmentStep takes one step of Adam on the next minibatch.
func segmentStep(a architecture, order int, s nodes) nodes {
	blocks := a.cut(s[keyParams][0])
	slopes := graph.Gradient(a.segmentLoss(order, blocks, s), blocks...)
	next, _ := descendAlong([]*graph.Node{joined(a.penalised(slopes, blocks, s))}, true, s)
	next[keyParams][0] = clip(next[keyParams][0], s[keyLimits][0])
	next[keyTurn] = []*graph.Node{graph.Add(s[keyTurn][0], graph.Const(s[keyTurn][0].Graph(), int32(1)))}
	return next
}

// cut returns the blocks of parameters (network, parameter). A chunk keeps
// them as one tensor, as XLA compiles the optimiser's step anew for each.
func (a architecture) cut(params *graph.Node) (parts []*graph.Node) {
	blocks, _ := a.blocks()
	for _, b := range blocks {
		flat := graph.SliceAxis(params, 1, graph.AxisRange(b.offset, b.offset+b.size()))
		parts = append(parts, graph.Reshape(flat, -1, b.rows, b.cols))
	}
	return parts
}

// joined undoes [architecture.cut].
func joined(blocks []*graph.Node) *graph.Node {
	var rows []*graph.Node
	for _, b := range blocks {
		rows = append(rows, graph.Reshape(b, b.Shape().Dim(0), -1))
	}
	return graph.Concatenate(rows, 1)
}

// segmentLoss returns the sum of the squared residuals in the minibatch whose turn it is.
func (a architecture) segmentLoss(order int, blocks []*graph.Node, s nodes) *graph.Node {
	const n = shooting.Nodes
	fields := graph.Transpose(graph.Gather(s[keyTable][0], graph.Gather(s[keyDealt][0], s[keyTurn][0])), 1, 2)
	networks, inputs, first := fields.Shape().Dim(0), a.Sizes[0], 0
	take := func(rows, cols int) *graph.Node {
		first += rows * cols
		return graph.Reshape(graph.SliceAxis(fields, 1, graph.AxisRange(first-rows*cols, first)), networks, rows,
			cols, -1)
	}
	x, design, response, step := take(inputs, n), take(n-1, n), take(n-1, 1), take(1, 1)
	f := func(x *graph.Node) *graph.Node {
		x = graph.Reshape(x, networks, inputs, -1)
		ones := graph.SliceAxis(s[keyOnes][0], 2, graph.AxisRange(0, x.Shape().Dim(2)))
		return a.predict(nodes{keyX: {x}, keyParams: blocks, keyOnes: {ones}}, 0)
	}
	var rates *graph.Node
	if order == 0 {
		rates = f(x)
	} else {
		rates = solve(f, x, s[keyGains][0], graph.Reshape(step, networks, 1, -1), order)
	}
	fitted := graph.ReduceSum(graph.Mul(design, graph.Reshape(rates, networks, 1, n, -1)), 2)
	return graph.ReduceAllSum(graph.Square(graph.Sub(fitted, graph.Reshape(response, networks, n-1, -1))))
}

// solve returns f (network, node, segment) along its own solution. It predicts by the second-order method of Adams and
// Bashforth, and corrects by the trapezoidal rule. So a step costs one
// evaluation, and agrees with the segment's design.
func solve(f func(*graph.Node) *graph.Node, x, gains, step *graph.Node, order int) *graph.Node {
	at := func(node int) *graph.Node {
		return graph.Reshape(graph.SliceAxis(x, 2, graph.AxisElem(node)), x.Shape().Dim(0), x.Shape().Dim(1), -1)
	}
	taylor := []*graph.Node{nil, step} // step^k / k!
	for k := 2; k <= order; k++ {
		taylor = append(taylor, graph.Mul(graph.Mul(taylor[k-1], step), constant(step, 1/float64(k))))
	}
	// advance integrates a rate that changes evenly over one step.
	advance := func(state []*graph.Node, rate, change *graph.Node) []*graph.Node {
		next := make([]*graph.Node, order)
		for m := range next {
			mean := graph.Add(rate, graph.Mul(change, constant(rate, 1/float64(order-m+1))))
			next[m] = graph.Add(state[m], graph.Mul(taylor[order-m], mean))
			for k := 1; m+k < order; k++ {
				next[m] = graph.Add(next[m], graph.Mul(taylor[k], state[m+k]))
			}
		}
		return next
	}
	change := graph.Mul(step, constant(step, 0))
	rates, state := []*graph.Node{f(at(0))}, make([]*graph.Node, order)
	for m := range state {
		state[m] = change
	}
	for node := 1; node < shooting.Nodes; node++ {
		last := rates[node-1]
		predicted := graph.Concatenate(advance(state, last, change), 1)
		rates = append(rates, f(graph.Add(at(node), product(predicted, gains))))
		change = graph.Sub(rates[node], last)
		state = advance(state, last, change)
	}
	return graph.Concatenate(rates, 1)
}

// penalised adds the gradients of the ridge and of the group penalty.
func (a architecture) penalised(slopes, params []*graph.Node, s nodes) []*graph.Node {
	const rounding = 0.01 // the norm within which the group penalty is rounded off
	blocks, _ := a.blocks()
	squares := constant(slopes[0], rounding*rounding)
	for i, w := range params {
		if blocks[i].fromInputs {
			squares = graph.Add(squares, graph.ReduceAndKeep(graph.Square(w), graph.ReduceSum, 2))
		}
	}
	ridge := graph.Mul(s[keyL2][0], constant(squares, 2))
	for i, w := range params {
		switch {
		case blocks[i].fromInputs:
			slopes[i] = graph.Add(slopes[i],
				graph.Mul(w, graph.Add(ridge, graph.Div(s[keyGroup][0], graph.Sqrt(squares)))))
		case !blocks[i].bias:
			slopes[i] = graph.Add(slopes[i], graph.Mul(w, ridge))
		}
	}
	return slopes
}
