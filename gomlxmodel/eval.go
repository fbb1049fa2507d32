package gomlxmodel

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// scratch lends working space, so that evaluation does not allocate.
var scratch = sync.Pool{New: func() any { return new([]float64) }}

func borrow(size int) *[]float64 {
	buf := scratch.Get().(*[]float64)
	*buf = slices.Grow((*buf)[:0], size)[:size]
	return buf
}

// Eval writes the network's outputs at x to dst. If a length disagrees with
// [Network.Dims], it fills dst with NaN.
func (n *Network) Eval(dst, x []float64) {
	if !n.accepts(dst, x) {
		fillNaN(dst)
		return
	}
	buf := borrow(n.units)
	n.forward(dst, *buf, x)
	scratch.Put(buf)
}

// Jacobians writes the outputs at x to dst, their derivatives by the inputs to
// dx, and their derivatives by [Network.Params] to dparams. Both matrices are
// row-major with a row for each output, and dparams may be nil. If a length is
// wrong, it fills all three with NaN.
func (n *Network) Jacobians(dst, dx, dparams, x []float64) {
	inputs, outputs := n.Dims()
	if !n.accepts(dst, x) || len(dx) != outputs*inputs || dparams != nil && len(dparams) != outputs*n.size {
		fillNaN(dst, dx, dparams)
		return
	}
	buf := borrow(2 * n.units)
	values, slopes := (*buf)[:n.units], (*buf)[n.units:]
	n.forward(dst, values, x)
	for o := range outputs {
		var row []float64
		if dparams != nil {
			row = dparams[o*n.size : (o+1)*n.size]
		}
		n.backward(slopes, row, values, o)
		for j, spread := range n.spec.Input.Spread {
			dx[o*inputs+j] = 0
			if spread > 0 {
				dx[o*inputs+j] = slopes[j] / spread
			}
		}
	}
	scratch.Put(buf)
}

func (n *Network) accepts(dst, x []float64) bool {
	inputs, outputs := n.Dims()
	return len(x) == inputs && len(dst) == outputs && n.size > 0 && len(n.spec.Params) == n.size
}

func fillNaN(all ...[]float64) {
	for _, s := range all {
		for i := range s {
			s[i] = math.NaN()
		}
	}
}

// forward writes the outputs to dst, and to values every unit's value, layer
// by layer, from the standardised inputs to the outputs before their bound.
func (n *Network) forward(dst, values, x []float64) {
	s := &n.spec
	for j, v := range x {
		values[j] = s.Input.standard(j, v)
	}
	z, rest := values[:len(x)], values[len(x):]
	in, blocks := z, n.blocks
	for _, width := range s.hidden() {
		out := rest[:width]
		copy(out, blocks[1].of(s.Params))
		addProduct(out, in, blocks[0].of(s.Params))
		s.Activation.apply(out)
		in, rest, blocks = out, rest[width:], blocks[2:]
	}
	clear(rest)
	addProduct(rest, in, blocks[0].of(s.Params))
	if s.Skip {
		addProduct(rest, z, blocks[1].of(s.Params))
		floats.Add(rest, blocks[2].of(s.Params))
	}
	for o, v := range rest {
		if s.MaxOutput > 0 {
			v = max(-s.MaxOutput, min(s.MaxOutput, v))
		}
		dst[o] = s.Output.Mean[o] + s.Output.Spread[o]*v
	}
}

// backward writes the derivatives of output o by each unit's sum to slopes,
// and by each parameter to dparams unless it is nil.
func (n *Network) backward(slopes, dparams, values []float64, o int) {
	s := &n.spec
	inputs, outputs := s.dims()
	clear(slopes)
	clear(dparams)
	end := n.units - outputs
	if s.MaxOutput > 0 && math.Abs(values[end+o]) > s.MaxOutput {
		return
	}
	slopes[end+o] = s.Output.Spread[o]

	// through carries the slopes above back over weights that leave the units from start on.
	through := func(weights block, start int, above []float64) {
		w := weights.of(s.Params)
		for i := range weights.rows {
			slopes[start+i] += dot(w[i*weights.cols:(i+1)*weights.cols], above)
			if dparams != nil {
				floats.ScaleTo(dparams[weights.offset+i*weights.cols:][:weights.cols], values[start+i], above)
			}
		}
	}
	depth, above := len(s.hidden()), slopes[end:]
	if s.Skip {
		through(n.blocks[2*depth+1], 0, above)
		if dparams != nil {
			copy(n.blocks[2*depth+2].of(dparams), above)
		}
	}
	for l := depth; l > 0; l-- {
		start := end - s.Sizes[l]
		through(n.blocks[2*l], start, above)
		above = slopes[start:end]
		s.Activation.chain(above, values[start:end])
		if dparams != nil {
			copy(n.blocks[2*l-1].of(dparams), above)
		}
		end = start
	}
	through(n.blocks[0], end-inputs, above)
}

// addProduct adds the row vector in times the matrix w to out. Layers are too narrow to
// repay a call for each row, so it keeps a few sums at a time in registers.
func addProduct(out, in, w []float64) {
	stride, o := len(out), 0
	for ; o+8 <= stride; o += 8 {
		sums := (*[8]float64)(out[o:])
		s0, s1, s2, s3, s4, s5, s6, s7 := sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7]
		for i, v := range in {
			row := (*[8]float64)(w[i*stride+o : i*stride+o+8])
			s0, s1, s2, s3 = s0+v*row[0], s1+v*row[1], s2+v*row[2], s3+v*row[3]
			s4, s5, s6, s7 = s4+v*row[4], s5+v*row[5], s6+v*row[6], s7+v*row[7]
		}
		*sums = [8]float64{s0, s1, s2, s3, s4, s5, s6, s7}
	}
	for ; o < stride; o++ {
		sum := out[o]
		for i, v := range in {
			sum += v * w[i*stride+o]
		}
		out[o] = sum
	}
}

// dot spares the call of [floats.Dot] for the weights to a single output.
func dot(a, b []float64) float64 {
	if len(a) == 1 {
		return a[0] * b[0]
	}
	return floats.Dot(a, b)
}

// apply turns the units' sums into their values.
func (a Activation) apply(units []float64) {
	if a == Tanh {
		applyTanh(units)
		return
	}
	for i, v := range units {
		units[i] = max(v, 0)
	}
}

// chain multiplies slopes by the activation's derivative where it took the values.
func (a Activation) chain(slopes, values []float64) {
	if a == Tanh {
		for i, v := range values {
			slopes[i] *= 1 - v*v
		}
		return
	}
	for i, v := range values {
		if v <= 0 {
			slopes[i] = 0
		}
	}
}
