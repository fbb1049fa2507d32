package ode

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// rodas is the L-stable 4(3) method of Hairer and Wanner, section VI.4, with the
// coefficients of Steinebach (1995), which keep its order under stiff forcing. Stage j solves
//
//	(I/(γh) - J) k[j] = f(t + c[j] h, x + Σ a[j][l] k[l]) + Σ g[j][l] k[l]/h + d[j] h ∂f/∂t.
//
// The last stage corrects its own state into the solution, and so is the error estimate.
var rodas = struct {
	gamma float64
	c, d  [6]float64
	a, g  [6][]float64
}{
	gamma: 0.25,
	c:     [6]float64{0, 0.75, 0.21, 0.63, 1, 1},
	d:     [6]float64{0.25, -0.5, -0.023504, -0.0362},
	a: [6][]float64{
		{},
		{3},
		{1.831036793486759, 0.4955183967433795},
		{2.304376582692669, -0.05249275245743001, -1.176798761832782},
		{-7.170454962423024, -4.741636671481785, -16.31002631330971, -1.062004044111401},
		{-7.170454962423024, -4.741636671481785, -16.31002631330971, -1.062004044111401, 1},
	},
	g: [6][]float64{
		{},
		{-12},
		{-8.791795173947035, -2.207865586973518},
		{10.81793056857153, 6.780270611428266, 19.53485944642410},
		{34.19095006749676, 15.49671153725963, 54.74760875964130, 14.16005392148534},
		{34.62605830930532, 15.30084976114473, 56.99955578662667, 18.40807009793095, -5.714285714285717},
	},
}

// A linearization holds the derivatives of f at the start of a stiff step. The
// matrices are for states divided by their sizes, so that units do not sway the pivots.
type linearization struct {
	jacobian, factors blas64.General
	pivots            []int
	sizes, drift      []float64 // drift is ∂f/∂t
}

// linearize takes forward differences at the current state, for a step of about h.
func (s *solver) linearize(h float64) {
	n := len(s.x)
	if s.linear == nil {
		square := func() blas64.General {
			return blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)}
		}
		s.linear = &linearization{square(), square(), make([]int, n), make([]float64, n), make([]float64, n)}
	}
	l, moved := s.linear, s.nextRate
	for i, x := range s.x {
		l.sizes[i] = math.Abs(x) + s.scale[i] + tiny
	}
	copy(s.stage, s.x)
	for j, x := range s.x {
		// Away from zero, where many fields end.
		s.stage[j] = x + math.Copysign(math.Sqrt(epsilon)*l.sizes[j], x)
		s.eval(moved, s.at, s.stage)
		perSize := l.sizes[j] / (s.stage[j] - x)
		for i, v := range moved {
			l.jacobian.Data[i*n+j] = (v - s.rate[i]) / l.sizes[i] * perSize
		}
		s.stage[j] = x
	}

	// The shift in time balances truncation against the rounding of the time itself.
	now := s.time(s.at)
	grain := epsilon * max(math.Abs(now), s.at, h)
	later := s.at + max(grain, math.Sqrt(grain*h))
	clear(l.drift)
	if shift := s.sign * (s.time(later) - now); shift > 0 {
		s.eval(moved, later, s.x)
		for i, v := range moved {
			l.drift[i] = (v - s.rate[i]) / shift
		}
	}
}

// rosenbrockStep fills next, nextRate and estimate for a step of length h.
func (s *solver) rosenbrockStep(h float64) {
	m, l, n := &rodas, s.linear, len(s.x)
	floats.ScaleTo(l.factors.Data, -1, l.jacobian.Data)
	for i := range n {
		l.factors.Data[i*n+i] += 1 / (m.gamma * h)
	}
	// A singular matrix gives stages that are not finite, and so a shorter step.
	lapack64.Getrf(l.factors, l.pivots)
	for j := range m.c {
		k := s.k[j]
		if j == 0 {
			copy(k, s.rate)
		} else {
			copy(s.stage, s.x)
			addStages(s.stage, 1, m.a[j], s.k[:])
			s.eval(k, s.at+m.c[j]*h, s.stage)
		}
		addStages(k, 1/h, m.g[j], s.k[:])
		floats.AddScaled(k, m.d[j]*h, l.drift)
		floats.Div(k, l.sizes)
		lapack64.Getrs(blas.NoTrans, l.factors, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: k}, l.pivots)
		floats.Mul(k, l.sizes)
	}
	copy(s.estimate, s.k[5])
	floats.AddTo(s.next, s.stage, s.estimate)
	s.eval(s.nextRate, s.at+h, s.next)
}

// stiffRadius estimates the spectral radius of the Jacobian by power iteration. It overwrites two stages.
func (s *solver) stiffRadius() float64 {
	const warmUp, rounds = 2, 6
	v := blas64.Vector{N: len(s.x), Inc: 1, Data: s.k[0]}
	w := blas64.Vector{N: len(s.x), Inc: 1, Data: s.k[1]}
	for i := range v.Data {
		v.Data[i] = math.Cos(float64(i * i)) // unlikely to miss an eigenvector
	}
	logs := 0.0
	for round := range warmUp + rounds {
		blas64.Gemv(blas.NoTrans, 1, s.linear.jacobian, v, 0, w)
		norm := blas64.Nrm2(w)
		if norm < tiny {
			return 0
		}
		floats.ScaleTo(v.Data, 1/norm, w.Data)
		if round >= warmUp {
			logs += math.Log(norm)
		}
	}
	return math.Exp(logs / rounds)
}
