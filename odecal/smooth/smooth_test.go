package smooth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/odecal/series"
)

var methods = []Method{Spline, GasserMuller}

// measure samples f on [0, 1].
func measure(rng *rand.Rand, n int, noise float64, uneven bool, f func(float64) float64) series.Series {
	s := series.Series{Times: floats.Span(make([]float64, n), 0, 1)}
	for i := 1; uneven && i < n-1; i++ {
		s.Times[i] = rng.Float64()
	}
	slices.Sort(s.Times)
	for _, t := range s.Times {
		s.Values = append(s.Values, f(t)+noise*rng.NormFloat64())
	}
	return s
}

func mustFit(t testing.TB, opts Options, runs ...series.Series) *Curve {
	t.Helper()
	c, err := Fit(t.Context(), runs, opts)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// wave returns the k-th derivative of sin(7t).
func wave(k int) func(float64) float64 {
	return func(t float64) float64 { return math.Pow(7, float64(k)) * math.Sin(7*t+float64(k)*math.Pi/2) }
}

// miss returns the root mean square error of derivative k on [from, to].
func miss(c *Curve, run, k int, from, to float64, truth func(float64) float64) float64 {
	times, sum := floats.Span(make([]float64, 101), from, to), 0.0
	for i, v := range c.At(run, k, times) {
		sum += math.Pow(v-truth(times[i]), 2)
	}
	return math.Sqrt(sum / 101)
}

func TestPolynomialsBelowTheOrderBecomeExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	cubic := []func(float64) float64{
		func(t float64) float64 { return t*t*t - t*t }, func(t float64) float64 { return 3*t*t - 2*t }, func(t float64) float64 { return 6*t - 2 },
	}
	opts := Options{Method: GasserMuller, Order: 2, KernelOrder: 4, Bandwidths: []float64{0.3, 0.3, 0.3}}
	coarse, fine := mustFit(t, opts, measure(rng, 100, 0, false, cubic[0])), mustFit(t, opts, measure(rng, 3200, 0, false, cubic[0]))
	for k, truth := range cubic {
		for _, span := range [][2]float64{{0, 0.01}, {0.4, 0.6}, {0.99, 1}} {
			a, b := miss(coarse, 0, k, span[0], span[1], truth), miss(fine, 0, k, span[0], span[1], truth)
			if b > a/300 && b > 1e-9 {
				t.Errorf("derivative %d on %v: 32 times the points take the error from %.2g to %.2g", k, span, a, b)
			}
		}
	}
}

func TestErrorFallsAtTheStatedRate(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for k := range 2 {
		var squares [2]float64
		for i, n := range []int{400, 12800} {
			for range 12 {
				c := mustFit(t, Options{Method: GasserMuller, Order: k}, measure(rng, n, 0.2, false, wave(0)))
				squares[i] += math.Pow(miss(c, 0, k, 0.2, 0.8, wave(k)), 2)
			}
		}
		got, want := math.Log(squares[0]/squares[1])/math.Log(32), 4/float64(2*(k+2)+1)
		if math.Abs(got-want) > 0.15 {
			t.Errorf("derivative %d: the squared error falls as n^-%.2f, want about %.2f", k, got, want)
		}
	}
}

func TestDerivativesUpToTheFourth(t *testing.T) {
	s := measure(rand.New(rand.NewPCG(3, 3)), 2000, 1e-3, false, wave(0))
	spline, kernel := mustFit(t, Options{Order: 4}, s), mustFit(t, Options{Method: GasserMuller, Order: 4}, s)
	if got := spline.Noise(); math.Abs(got/1e-3-1) > 0.06 {
		t.Errorf("noise %v, want 0.001", got)
	}
	best := slices.Repeat([]float64{math.Inf(1)}, 5) // of any bandwidth, with hindsight
	for h := 0.01; h < 0.5; h *= 1.3 {
		c := mustFit(t, Options{Method: GasserMuller, Order: 4, Bandwidths: slices.Repeat([]float64{h}, 5)}, s)
		for k := range best {
			best[k] = min(best[k], miss(c, 0, k, 0.25, 0.75, wave(k)))
		}
	}
	for k := range best {
		amplitude := math.Pow(7, float64(k))
		if got := miss(spline, 0, k, 0.25, 0.75, wave(k)); got > 0.05*amplitude {
			t.Errorf("the spline's derivative %d is off by %.3g of %v", k, got, amplitude)
		}
		if got := miss(kernel, 0, k, 0.25, 0.75, wave(k)); got > 2*best[k] || best[k] > 0.1*amplitude {
			t.Errorf("the kernel's derivative %d is off by %.3g of %v, and at the best bandwidth by %.3g", k, got, amplitude, best[k])
		}
	}
}

func TestSplineIsBestForDerivativesOnUnevenTimes(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var errs [2]float64
	for range 10 {
		s := measure(rng, 200, 0.07, true, wave(0))
		for i, method := range methods {
			errs[i] += miss(mustFit(t, Options{Method: method, Order: 1}, s), 0, 1, 0, 1, wave(1))
		}
	}
	if errs[0] > errs[1] {
		t.Errorf("the spline's error is %.3g and the kernel's %.3g", errs[0], errs[1])
	}
}

func TestStandardErrorsCover(t *testing.T) {
	rng, times := rand.New(rand.NewPCG(5, 5)), floats.Span(make([]float64, 21), 0, 1)
	var covered [2]float64
	for range 40 {
		c := mustFit(t, Options{Order: 1}, measure(rng, 150, 0.1, true, wave(0)))
		for k := range covered {
			se := c.StdErr(0, k, times)
			for i, v := range c.At(0, k, times) {
				if math.Abs(v-wave(k)(times[i])) < 1.645*se[i] {
					covered[k] += 1.0 / (40 * 21)
				}
			}
		}
	}
	if slices.Min(covered[:]) < 0.85 || slices.Max(covered[:]) > 0.98 {
		t.Errorf("90%% bands cover %.2f", covered)
	}
}

func TestCorrelatedErrors(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	s, e := measure(rng, 1000, 0, false, wave(0)), 0.0
	for i := range s.Values {
		e = 0.8*e + 0.06*rng.NormFloat64()
		s.Values[i] += e
	}
	for _, method := range methods {
		tested, naive := mustFit(t, Options{Method: method, Order: 1}, s), mustFit(t, Options{Method: method, Order: 1, Block: 1}, s)
		if a, b := miss(tested, 0, 1, 0, 1, wave(1)), miss(naive, 0, 1, 0, 1, wave(1)); tested.Block() == 1 || a > b/4 || a > 2 {
			t.Errorf("%v: block %d gives error %.2g, against %.2g for single points", method, tested.Block(), a, b)
		}
	}
	for _, noise := range []float64{0, 0.01, 0.5} {
		if b := mustFit(t, Options{}, measure(rng, 500, noise, true, wave(0))).Block(); b != 1 {
			t.Errorf("independent noise of %v gives block %d", noise, b)
		}
	}
}

func TestQuickWaveInALongRecording(t *testing.T) {
	quick := func(t float64) float64 { return math.Sin(9000 * t) }
	c := mustFit(t, Options{}, measure(rand.New(rand.NewPCG(7, 7)), 30000, 0.1, true, quick))
	if got := miss(c, 0, 0, 0.5, 0.51, quick); got > 0.08 {
		t.Errorf("error %.3f", got)
	}
}

func TestSmallWaveOnATrendIsNoError(t *testing.T) {
	const n = 1000
	for _, period := range []float64{10, 13, 16} { // in points
		truth := func(t float64) float64 { return 20*t + math.Sin(2*math.Pi*n*t/period) }
		c := mustFit(t, Options{}, measure(rand.New(rand.NewPCG(7, 9)), n, 0.25, false, truth))
		if got := miss(c, 0, 0, 0, 1, truth); got > 0.2 {
			t.Errorf("period %v: block %d gives error %.2f; the trend alone gives 0.71", period, c.Block(), got)
		}
	}
}

func TestFaintQuickWaveInShortRuns(t *testing.T) {
	rng, quick := rand.New(rand.NewPCG(7, 8)), func(t float64) float64 { return math.Sin(25 * t) }
	var runs []series.Series
	for range 12 {
		runs = append(runs, measure(rng, 40, 0.5, false, quick))
	}
	if got := miss(mustFit(t, Options{}, runs...), 0, 0, 0, 1, quick); got > 0.45 {
		t.Errorf("error %.2f; a flat line's is 0.71", got)
	}
}

func TestUnitsChangeNothing(t *testing.T) {
	s := measure(rand.New(rand.NewPCG(8, 8)), 120, 0.1, true, wave(0))
	var other series.Series
	for i, time := range s.Times {
		other.Times, other.Values = append(other.Times, 1.7e9+3600*time), append(other.Values, 5e-7+1e-9*s.Values[i])
	}
	for _, method := range methods {
		opts := Options{Method: method, Order: 1}
		a, b := mustFit(t, opts, s).At(0, 1, s.Times), mustFit(t, opts, other).At(0, 1, other.Times)
		floats.Scale(3600/1e-9, b)
		if d := floats.Distance(a, b, math.Inf(1)); !(d < 1e-4) {
			t.Errorf("%v: derivatives differ by %v", method, d)
		}
	}
}

func TestTiesGapsAndShortRuns(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	var tied, holed series.Series
	for i := range 200 {
		at := float64(i/4) / 49
		tied.Times, tied.Values = append(tied.Times, at), append(tied.Values, wave(0)(at)+0.05*rng.NormFloat64())
		at = float64(i%100)/99 + 1000*float64(i/100)
		holed.Times, holed.Values = append(holed.Times, at), append(holed.Values, wave(0)(at)+0.05*rng.NormFloat64())
	}
	for _, method := range methods {
		opts := Options{Method: method, Order: 1}
		if got := miss(mustFit(t, opts, tied), 0, 1, 0.1, 0.9, wave(1)); !(got < 0.6) {
			t.Errorf("%v: error %v with ties", method, got)
		}
		c := mustFit(t, opts, holed)
		if got := miss(c, 0, 1, 1000.1, 1000.9, wave(1)); !(got < 0.7) {
			t.Errorf("%v: error %v beside a gap", method, got)
		}
		if v, se := c.At(0, 0, []float64{500})[0], c.StdErr(0, 0, []float64{500})[0]; !(math.Abs(v) < 1.5 && se > 0.3) {
			t.Errorf("%v: %v ± %v inside the gap", method, v, se)
		}
		if !strings.Contains(fmt.Sprint(c.Warnings()), "gap") {
			t.Errorf("%v: warnings %q", method, c.Warnings())
		}
	}

	runs := []series.Series{{}, {Times: []float64{0.5}, Values: []float64{1}}}
	for range 100 {
		runs = append(runs, measure(rng, 6, 0.02, true, math.Exp))
	}
	c := mustFit(t, Options{Order: 1}, runs...)
	if got := miss(c, 5, 1, 0, 1, math.Exp); !(got < 0.25) || math.Abs(c.Noise()/0.02-1) > 0.25 {
		t.Errorf("short runs give error %v and noise %v", got, c.Noise())
	}
	if empty, one := c.At(0, 0, []float64{0.5})[0], c.At(1, 0, []float64{0.5})[0]; !math.IsNaN(empty) || math.Abs(one-1) > 0.01 {
		t.Errorf("an empty run gives %v, and a single point at 1 gives %v", empty, one)
	}
	line := mustFit(t, Options{Order: 1}, series.Series{Times: []float64{0, 1, 3}, Values: []float64{1, 3, 7}})
	if got := line.At(0, 1, []float64{2})[0]; math.Abs(got-2) > 0.1 || len(line.Warnings()) == 0 {
		t.Errorf("three points on a line give slope %v and warnings %q", got, line.Warnings())
	}
	flat := mustFit(t, Options{Order: 1}, measure(rng, 30, 0, true, func(float64) float64 { return 4 }))
	if x, v := flat.At(0, 0, []float64{0.3})[0], flat.At(0, 1, []float64{0.3})[0]; x != 4 || v != 0 {
		t.Errorf("a constant gives %v with slope %v", x, v)
	}
}

func TestBadInput(t *testing.T) {
	good := measure(rand.New(rand.NewPCG(1, 1)), 50, 0.1, false, wave(0))
	for want, c := range map[string]struct {
		s    series.Series
		opts Options
	}{
		"no measurement":    {},
		"distinct times":    {s: series.Series{Times: []float64{1, 1}, Values: []float64{1, 2}}},
		"do not ascend":     {s: series.Series{Times: []float64{2, 1}, Values: []float64{1, 2}}},
		"finite":            {s: series.Series{Times: []float64{1, 2}, Values: []float64{1, math.NaN()}}},
		"outside 0 to":      {good, Options{Order: 9}},
		"kernel order 3":    {good, Options{Method: GasserMuller, Order: 2, KernelOrder: 3}},
		"no derivative":     {good, Options{Method: PriestleyChao, Order: 1}},
		"below the spacing": {good, Options{Method: GasserMuller, Bandwidths: []float64{1e-3}}},
		"positive":          {good, Options{Bandwidths: []float64{math.NaN()}}},
	} {
		if _, err := Fit(t.Context(), []series.Series{c.s}, c.opts); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, []series.Series{good}, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

func BenchmarkFit(b *testing.B) {
	for _, method := range methods {
		for _, n := range []int{1e3, 1e5, 1e6} {
			b.Run(fmt.Sprint(method, "/", n), func(b *testing.B) {
				s := measure(rand.New(rand.NewPCG(1, 1)), n, 0.05, true, func(t float64) float64 { return math.Sin(60 * t) })
				b.ReportAllocs()
				for b.Loop() {
					mustFit(b, Options{Method: method, Order: 1}, s).At(0, 1, s.Times)
				}
			})
		}
	}
}
