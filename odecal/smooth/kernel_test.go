package smooth

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

// paperKernel returns K(z) on [-1, q], in the paper's variable z = (t-u)/h.
func paperKernel(derivative, order, smoothness int, q float64) func(z float64) float64 {
	k, centre, radius := newKernel(derivative, order, smoothness), (1-q)/2, (1+q)/2
	p := k.combine(nil, k.terms, -centre/radius)
	return func(z float64) float64 {
		return p.at((-z-centre)/radius) / math.Pow(radius, float64(derivative+1))
	}
}

func TestKernelMoments(t *testing.T) {
	for derivative := 0; derivative <= 4; derivative++ {
		for order := derivative + 2; order <= derivative+4; order++ {
			for q := 0.0; q <= 1; q += 0.0625 {
				k := paperKernel(derivative, order, derivative+1, q)
				size := quad.Fixed(func(z float64) float64 { return math.Abs(k(z)) }, -1, q, 40, nil, 0)
				for j := range order {
					got, want := quad.Fixed(func(z float64) float64 { return k(z) * math.Pow(z, float64(j)) }, -1, q, 40, nil, 0), 0.0
					if j == derivative {
						want = math.Pow(-1, float64(j)) * math.Gamma(float64(j+1))
					}
					if math.Abs(got-want) > 1e-10*size {
						t.Errorf("derivative %d, order %d, q=%v: moment %d is %v, want %v", derivative, order, q, j, got, want)
					}
				}
				if math.Abs(k(-1))+math.Abs(k(q)) > 1e-8*size {
					t.Errorf("derivative %d, order %d, q=%v: the ends are %v and %v", derivative, order, q, k(-1), k(q))
				}
			}
		}
	}
	if got := paperKernel(0, 2, 1, 1)(0.5); math.Abs(got-0.75*0.75) > 1e-14 {
		t.Errorf("the simplest kernel is %v at 0.5, not Epanechnikov's", got)
	}
}

func TestRunningSumsMatchTheFormula(t *testing.T) {
	const n, h = 700, 40.0
	for _, origin := range []float64{0, 1.7e9} {
		rng := rand.New(rand.NewPCG(3, 4))
		var tr track
		for i := range n {
			tr.add(origin+float64(i)+0.8*rng.Float64(), 3*math.Sin(float64(i)/50)+rng.NormFloat64(), 1)
		}
		edges := []float64{-(tr.t[1] - tr.t[0]) / 2}
		for i := 1; i < n; i++ {
			edges = append(edges, (tr.t[i]-tr.t[0]+(tr.t[i-1]-tr.t[0]))/2)
		}
		edges = append(edges, 2*(tr.t[n-1]-tr.t[0])-edges[n-1])
		times := slices.Clone(tr.t)
		rng.Shuffle(n, func(i, j int) { times[i], times[j] = times[j], times[i] })

		for derivative := 0; derivative <= 4; derivative++ {
			e := kernelEstimate{Method: GasserMuller, Derivative: derivative, Order: derivative + 2, Smoothness: 5}.on([]track{tr}, h, 1)
			got, variances := make([]float64, n), make([]float64, n)
			e.evaluate(got, 0, times, false, 0)
			e.evaluate(variances, 0, times, true, 1)
			for q, at := range times[:150] {
				at -= tr.t[0]
				mirror, room := 1.0, at-edges[0]
				if edges[n]-at < room {
					mirror, room = -1, edges[n]-at
				}
				k := paperKernel(derivative, derivative+2, 5, min(1, room/h))
				var want, variance float64
				for i, y := range tr.y {
					if lo, hi := max(edges[i], at-h), min(edges[i+1], at+h); lo < hi {
						w := quad.Fixed(func(u float64) float64 { return k(mirror * (at - u) / h) }, lo, hi, 10, nil, 0)
						w *= math.Pow(mirror/h, float64(derivative)) / h
						want, variance = want+w*y, variance+w*w
					}
				}
				if math.Abs(got[q]-want) > 1e-7*math.Sqrt(variance) || math.Abs(variances[q]/variance-1) > 1e-7 {
					t.Fatalf("origin %v, derivative %d at %v: got %v with variance %v, want %v and %v", origin, derivative, at, got[q], variances[q], want, variance)
				}
			}
		}
	}
}

func TestPriestleyChaoMatchesTheFormula(t *testing.T) {
	const h = 0.1
	s := measure(rand.New(rand.NewPCG(5, 6)), 300, 0.1, true, math.Exp)
	c := mustFit(t, Options{Method: PriestleyChao, Bandwidths: []float64{h}}, s)
	for _, at := range []float64{0.05, 0.3, 0.77} {
		want := c.s.Mean
		for i, u := range s.Times {
			z := (at - u) / h
			want += (s.Values[i] - c.s.Mean) * (s.Times[max(i, 1)] - s.Times[max(i, 1)-1]) * 0.75 * max(0, 1-z*z) / h
		}
		if got := c.At(0, 0, []float64{at})[0]; math.Abs(got-want) > 1e-10 {
			t.Errorf("at %v: got %v, want %v", at, got, want)
		}
	}
}
