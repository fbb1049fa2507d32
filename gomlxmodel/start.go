package gomlxmodel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A spread says how widely the first parameters are drawn.
type spread struct {
	hidden, output float64 // the variance of a weight, times the number that enter its unit
	bias           float64 // the deviation in the first layer, which spreads the units' bends over the data
}

// These keep the variance of the units from layer to layer (He et al., 2015),
// and start the outputs near their mean.
var (
	evenReLU = spread{hidden: 2, output: 0.01, bias: 0.5}
	evenTanh = spread{hidden: 1, output: 0.01, bias: 0.5}
)

// firstSpread returns the spread for training. Adam's steps do not shrink with
// the weights, and take a ReLU network further from small ones. A deep network
// shares out the shrinkage of three layers, or the penalty would erase its signal.
func (p *problem) firstSpread() spread {
	switch {
	case p.arch.Activation == Tanh:
		return evenTanh
	case p.cfg.GradientDescent:
		return evenReLU
	}
	const shrink = 1.0 / 6
	share := min(1, 3/float64(len(p.arch.hidden())))
	return spread{hidden: evenReLU.hidden * math.Pow(shrink, share), output: evenReLU.hidden * shrink, bias: 0.15}
}

// firstParams draws a network's first parameters, within its limits.
func (p *problem) firstParams(m *member, s spread) []float64 {
	params := make([]float64, p.size)
	draw := func(b block, deviation float64) {
		for i, limit := range b.of(m.limits) {
			b.of(params)[i] = max(-limit, min(limit, deviation*m.rng.NormFloat64()))
		}
	}
	used := floats.Count(func(spread float64) bool { return spread > 0 }, m.input.Spread)
	draw(p.blocks[0], math.Sqrt(s.hidden/float64(max(1, used))))
	draw(p.blocks[1], s.bias)
	hidden := p.arch.hidden()
	for l, width := range hidden {
		gain := s.hidden
		if l == len(hidden)-1 {
			gain = s.output
		}
		draw(p.blocks[2*l+2], math.Sqrt(gain/float64(width)))
	}
	return params
}
