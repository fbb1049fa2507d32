package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal/ode"
)

// An Evaluator writes f(z) to dst. Unless they are nil, it also writes the derivatives
// by z and by the parameters, each row-major with a row for each output. It serves one goroutine.
type Evaluator func(dst, dz, dparams, z []float64)

// A Field is a family of right-hand sides: it returns the one with the given parameters.
type Field func(params []float64) Evaluator

// A shooter solves segments, with or without the derivatives of the solution by
// its start and the parameters. These follow the state as a matrix with a row for each state.
type shooter struct {
	*Data
	f              Evaluator
	params, width  int // width is 0 without derivatives
	z, dz, dparams []float64
	opts           ode.Options
	segment        *Segment
	evaluations    int
	limit          int // of evaluations, past which a stiff or wild field counts as failed
}

func (d *Data) newShooter(params int, derivatives bool) *shooter {
	l, n := d.Layout, d.Layout.States()
	s := &shooter{Data: d, params: params, z: make([]float64, l.Len())}
	if derivatives {
		s.width, s.dz, s.dparams = n+params, make([]float64, l.Variables*l.Len()), make([]float64, l.Variables*params)
	}
	// The derivatives follow the steps that the state needs.
	s.opts.Scale = slices.Repeat([]float64{1e100}, n*(1+s.width))
	return s
}

func (s *shooter) rate(dst []float64, t float64, x []float64) {
	l, n := s.Layout, s.Layout.States()
	if s.evaluations++; s.evaluations > s.limit {
		dst[0] = math.NaN()
		return
	}
	copy(s.z, x[:n])
	for u, input := range s.inputs[s.segment.Run] {
		s.z[n+u] = input.Interpolate(s.segment.From + t)
	}
	lower := copy(dst, x[l.Variables:n])
	s.f(dst[lower:n], s.dz, s.dparams, s.z)
	if s.width == 0 {
		return
	}
	x, dst = x[n:], dst[n:]
	dst = dst[copy(dst, x[l.Variables*s.width:]):]
	for j := range l.Variables {
		row := dst[j*s.width:][:s.width]
		clear(row[:n])
		copy(row[n:], s.dparams[j*s.params:])
		for i, c := range s.dz[j*l.Len():][:n] {
			if c != 0 {
				floats.AddScaled(row, c, x[i*s.width:][:len(row)])
			}
		}
	}
}

// shoot solves segment k from a start, at ascending times of which the first is the segment's own.
func (s *shooter) shoot(ctx context.Context, k int, start, times []float64) ([][]float64, error) {
	const mostEvaluations = 3000
	n, segment := len(start), &s.Segments[k]
	s.segment, s.limit = segment, s.evaluations+mostEvaluations
	x := make([]float64, n*(1+s.width))
	copy(x, start)
	s.opts.RelTol = 1e-3
	for i := range n {
		if s.width > 0 {
			x[n+i*s.width+i] = 1
		}
		s.opts.RelTol = min(s.opts.RelTol, segment.tolerance[i]/(math.Abs(start[i])+segment.kick[i]))
	}
	s.opts.RelTol = max(s.opts.RelTol, 1e-10)
	for i := range n {
		s.opts.Scale[i] = min(segment.tolerance[i]/s.opts.RelTol, s.Scale[i]) / 4
	}
	s.opts.MaxStep = 0
	for _, input := range s.inputs[segment.Run] {
		// A step must not pass over a brief pulse.
		samples := input.Between(segment.From, segment.To).Len()
		s.opts.MaxStep, s.limit = (segment.To-segment.From)/float64(1+min(samples, 200)/3), s.limit+20*samples
	}
	elapsed := slices.Clone(times)
	floats.AddConst(-segment.From, elapsed)
	solution, err := ode.Solve(ctx, s.rate, x, elapsed, s.opts)
	return solution.States, err
}

// Path returns the fitted state in a run at ascending times, or nil for a time outside every segment.
func (r *Result) Path(ctx context.Context, run int, times []float64) [][]float64 {
	d, n, path := r.Data, r.Data.Layout.States(), make([][]float64, len(times))
	s := d.newShooter(0, false)
	s.f = r.field(r.Params)
	first, _ := slices.BinarySearchFunc(d.Segments, run, func(s Segment, run int) int { return s.Run - run })
	for k := first; k < len(d.Segments) && d.Segments[k].Run == run; k++ {
		lo, _ := slices.BinarySearch(times, d.Segments[k].From)
		hi, _ := slices.BinarySearch(times, math.Nextafter(d.Segments[k].To, math.Inf(1)))
		if lo < hi {
			// The fit solved this segment, so only the end of ctx can leave it short.
			states, _ := s.shoot(ctx, k, r.Starts[k*n:][:n], append([]float64{d.Segments[k].From}, times[lo:hi]...))
			copy(path[lo:hi], states[min(1, len(states)):])
		}
	}
	return path
}
