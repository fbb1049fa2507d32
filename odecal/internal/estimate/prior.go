package estimate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// combination returns the row of [Options.Combined] for parameter i, or nil.
func (o *Options) combination(i int) []float64 {
	if o.Combined == nil {
		return nil
	}
	return o.Combined[i]
}

// offset returns how far parameter i, or its combination, lies from the centre of its prior.
func (o *Options) offset(params []float64, i int) float64 {
	value := func(v []float64) float64 {
		if row := o.combination(i); row != nil {
			return floats.Dot(row, v)
		}
		return v[i]
	}
	if o.Centre == nil {
		return value(params)
	}
	return value(params) - value(o.Centre)
}

// penalty returns minus twice the log of the prior, up to a constant.
func (o *Options) penalty(params []float64) (sum float64) {
	for i, precision := range o.Precision {
		offset := o.offset(params, i)
		sum += precision * offset * offset
	}
	return sum
}

func (f *fitter) addPrior(q *normal) {
	p := len(q.Params)
	for i := range p {
		q.hessian.Data[i*p] = max(q.hessian.Data[i*p], 0) + 1e-300
	}
	for i, precision := range f.opts.Precision {
		pull := precision * f.opts.offset(q.Params, i)
		if row := f.opts.combination(i); row != nil {
			q.hessian.AddOuter(0, precision, row)
			floats.AddScaled(q.score, -pull, row)
			continue
		}
		q.hessian.Data[i*p] += precision
		q.score[i] -= pull
	}
	q.misfit += f.opts.penalty(q.Params)
	for i, slope := range f.opts.volumeSlope {
		q.score[i] -= slope / 2
	}
}

// settled returns how far the data settle each parameter, or its combination, from 0 to 1.
func (r *Result) settled() []float64 {
	fixed := r.Options.fixedMarks(len(r.Params))
	m, _ := r.last.factor(nil, fixed)
	inverse, shares := m.Inverse(), slices.Repeat([]float64{1}, m.N)
	for i, precision := range r.Options.Precision {
		variance := inverse.Data[i*m.N]
		if row := r.Options.combination(i); row != nil {
			variance = inverse.Quadratic(0, row)
		}
		shares[i] -= precision * max(0, variance)
	}
	for i := range shares {
		if fixed[i] {
			shares[i] = 0
		}
	}
	return shares
}
