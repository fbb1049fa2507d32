package estimate

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/form"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// problemOf returns a form in which only y is measured, with Gaussian noise, and its data.
func problemOf(t *testing.T, text string, sd float64, runs ...series.Series) (*model.System, *Data) {
	t.Helper()
	kinds := map[string]model.InputKind{"time": model.Time}
	b := must(must(form.Parse(text)).Bind(form.Columns{Names: []string{"y"}, Time: "time", Kinds: kinds}))
	s := Source{Layout: b.Layout, Obs: &series.Observations{Names: b.Names}, Kinds: b.Kinds, Curves: make([]states.Curve, len(b.Names))}
	y := slices.Index(b.Names, "y")
	for r, measured := range runs {
		run := series.Run{Name: strconv.Itoa(r), Series: make([]series.Series, len(b.Names))}
		run.Series[y] = measured
		s.Obs.Runs = append(s.Obs.Runs, run)
	}
	s.Noise = slices.Repeat([]noise.Model{{Kind: noise.Constant, Base: sd * sd}}, b.Layout.Outputs())
	if b.Layout.Order > 1 {
		s.Curves[y] = must(smooth.Fit(t.Context(), runs, smooth.Options{Order: b.Layout.Order, Block: 1}))
	}
	return b.Model("test", nil).Compile(b.Layout), NewData(s)
}

func sampled(times []float64, sd float64, rng *rand.Rand, y func(t float64) float64) series.Series {
	s := series.Series{Times: times}
	for _, t := range times {
		s.Values = append(s.Values, y(t)+sd*rng.NormFloat64())
	}
	return s
}

func even(from, to float64, n int) []float64 { return floats.Span(make([]float64, n), from, to) }

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// With a constant second derivative, the fit is that of a parabola by least squares.
func TestAgainstLeastSquares(t *testing.T) {
	const n, sd = 120, 0.1
	s := sampled(even(0, 4, n), sd, rand.New(rand.NewPCG(1, 2)), func(t float64) float64 { return 1 - 2*t + 0.75*t*t })
	x := mat.NewDense(n, 3, nil)
	for i, at := range s.Times {
		x.SetRow(i, []float64{1, at, at * at / 2})
	}
	var beta mat.VecDense
	var covariance mat.Dense
	covariance.Mul(x.T(), x)
	if beta.SolveVec(x, mat.NewVecDense(n, s.Values)) != nil || covariance.Inverse(&covariance) != nil {
		t.Fatal("the regression is singular")
	}
	sys, d := problemOf(t, "y'' = a\na ~ 0", sd, s)
	r := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{-5}}, Options{Process: Exact}))
	if r.Status != Converged || len(d.Segments) < 5 {
		t.Fatalf("%v, with %d segments", r.Status, len(d.Segments))
	}
	se := sd * math.Sqrt(covariance.At(2, 2))
	wantNear(t, "the estimate", r.Params[0], beta.AtVec(2), 0.05*se)
	wantNear(t, "its standard error", r.StdErrs()[0], se, 0.01*se)
	for place, row := range map[Place]int{{0, false}: 0, {3, false}: d.Segments[3].Lo, d.Ends()[0]: n - 1} {
		variance := 0.0
		for _, axis := range r.Axes(r.ParamAxes(), []Place{place}) {
			variance += axis.Ends[0][0] * axis.Ends[0][0]
		}
		want := sd * sd * mat.Inner(x.RowView(row), &covariance, x.RowView(row))
		wantNear(t, "the variance of a state", variance, want, 0.01*want)
	}
	bounded := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{0}}, Options{Process: Exact, Lower: []float64{-1}, Upper: []float64{1}}))
	if bounded.Params[0] != 1 || bounded.Status != Converged {
		t.Errorf("under a bound of 1: %v, %v", bounded.Params, bounded.Status)
	}
}

// A hidden tank feeds a measured one. Both get process noise at the start of each segment, with a variance
// that grows with the time since the last. A Kalman filter gives the exact likelihood of that.
func TestLikelihoodAgainstAKalmanFilter(t *testing.T) {
	const a, b, sd = 0.9, 0.3, 0.05
	rng := rand.New(rand.NewPCG(3, 4))
	times := []float64{0}
	for len(times) < 90 {
		times = append(times, times[len(times)-1]+0.2*rng.ExpFloat64())
	}
	s := sampled(times, sd, rng, func(t float64) float64 { return 2*(math.Exp(-b*t)-math.Exp(-a*t)) + 0.1*math.Sin(t) })
	sys, d := problemOf(t, "y' = a*h - b*y\nh' = -a*h\na = 0.9\nb = 0.3", sd, s)
	diffusion := []float64{0.04, 0.1}
	d = d.Around(make([]float64, len(d.Guess)), []model.Prior{{State: 1, Mean: 1.5, SD: 0.5}}, 1)
	for k := range d.Segments { // one unit of process noise throughout
		d.Segments[k].resolution = d.Segments[0].resolution
	}
	d = d.WithDiffusion(diffusion)
	r := must(d.Fit(t.Context(), sys, Unknowns{}, Options{Process: 1, Precise: true}))

	mean := mat.NewVecDense(2, []float64{d.Guess[0], 1.5})
	covariance := mat.NewDense(2, 2, []float64{StartSpread * StartSpread * d.Scale[0] * d.Scale[0], 0, 0, 0.25})
	want, next := 0.0, 1
	for i, at := range times {
		var transition mat.Dense
		elapsed := at - times[max(i-1, 0)]
		transition.Exp(mat.NewDense(2, 2, []float64{-b * elapsed, a * elapsed, 0, -a * elapsed}))
		mean.MulVec(&transition, mean)
		covariance.Product(&transition, covariance, transition.T())
		if next < len(d.Segments) && at == d.Segments[next].From {
			for j, rate := range diffusion {
				covariance.Set(j, j, covariance.At(j, j)+rate*rate*(at-d.Segments[next-1].From))
			}
			next++
		}
		innovation, variance := s.Values[i]-mean.AtVec(0), covariance.At(0, 0)+sd*sd
		want -= (math.Log(2*math.Pi*variance) + innovation*innovation/variance) / 2
		gain := mat.VecDenseCopyOf(covariance.ColView(0))
		mean.AddScaledVec(mean, innovation/variance, gain)
		covariance.RankOne(covariance, -1/variance, gain, gain)
	}
	if next < 5 {
		t.Fatalf("there are only %d segments", next)
	}
	wantNear(t, "the log likelihood", r.LogLikelihood(), want, 1e-3)
	_, end := r.State(d.Ends()[0])
	for j := range end {
		variance := 0.0
		for _, axis := range r.Axes(nil, d.Ends()) {
			variance += axis.Ends[0][j] * axis.Ends[0][j]
		}
		wantNear(t, "the last state", end[j], mean.AtVec(j), 1e-5)
		wantNear(t, "its variance", variance, covariance.At(j, j), 1e-3*variance)
	}
}

// slopes returns runs along lines from the origin, whose slopes are drawn about 2 with a spread of 0.5.
func slopes(runs int, times []float64, sd float64) []series.Series {
	rng := rand.New(rand.NewPCG(5, 6))
	var all []series.Series
	for range runs {
		slope := 2 + 0.5*rng.NormFloat64()
		all = append(all, sampled(times, sd, rng, func(t float64) float64 { return slope * t }))
	}
	return all
}

const randomSlope = "y' = a\ny(start) = 0\na ~ 0, by run"

func fitSlopes(t *testing.T, runs []series.Series) *Result {
	sys, d := problemOf(t, randomSlope, 1, runs...)
	d.Spreads = []float64{1}
	opts := Options{Process: Exact, Damping: TrustRegion, Widths: []float64{1}, Variances: true, Precise: true, Iterations: 100}
	return must(must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{0}}, opts)).Laplace(t.Context()))
}

// With the same times in every run, the linear mixed model has its maximum likelihood in closed form.
func TestRandomEffectsAgainstALinearMixedModel(t *testing.T) {
	times := []float64{0, 0.5, 1, 1.5, 2}
	runs := slopes(40, times, 0.6)
	count, each, squares := float64(len(runs)), float64(len(times)), floats.Dot(times, times)
	var own []float64
	var within, between float64
	for _, s := range runs {
		slope := floats.Dot(times, s.Values) / squares
		own = append(own, slope)
		within += floats.Dot(s.Values, s.Values) - slope*slope*squares
	}
	typical := floats.Sum(own) / count
	for _, slope := range own {
		between += (slope - typical) * (slope - typical) / count
	}
	variance := within / (count * (each - 1))
	spread := math.Sqrt(between - variance/squares)
	logLikelihood := -count / 2 * (each*(math.Log(2*math.Pi)+1) + (each-1)*math.Log(variance) + math.Log(between*squares))

	r := fitSlopes(t, runs)
	wantNear(t, "the typical slope", r.Params[0], typical, 1e-3)
	wantNear(t, "its standard error", r.StdErrs()[0], math.Sqrt(between/count), 1e-3)
	wantNear(t, "the spread", r.Data.Spreads[0], spread, 2e-3)
	wantNear(t, "the noise", r.Data.Noise[0].Base, variance, 1e-3)
	wantNear(t, "the log likelihood", r.LogLikelihood(), logLikelihood, 1e-3)
	for run, slope := range own {
		wantNear(t, "a run's effect", r.EffectsOf(run)[0], (slope-typical)*spread*spread/between, 2e-3)
	}
	wantNear(t, "the error of the noise's logarithm", r.Variances(t.Context())[0].LogErr, 1/math.Sqrt(2*count*(each-1)), 1e-3)
}

// With x = exp(θ + η)·t the volume of a run's posterior depends on θ. Quadrature gives the exact optimum,
// which Laplace's method should come much nearer to than Gauss–Newton alone.
func TestLaplaceAgainstQuadrature(t *testing.T) {
	const sd, spread = 0.4, 0.5
	rng := rand.New(rand.NewPCG(7, 8))
	var runs []series.Series
	for range 300 {
		slope := math.Exp(spread * rng.NormFloat64())
		runs = append(runs, sampled([]float64{0, 1}, sd, rng, func(t float64) float64 { return slope * t }))
	}
	exact, highest := 0.0, math.Inf(-1)
	for _, theta := range even(-0.2, 0.2, 201) {
		logLikelihood := 0.0
		for _, s := range runs {
			sum := 0.0
			for _, z := range even(-5, 5, 101) {
				sum += math.Exp(-(z*z + math.Pow((s.Values[1]-math.Exp(theta+spread*z))/sd, 2)) / 2)
			}
			logLikelihood += math.Log(sum)
		}
		if logLikelihood > highest {
			exact, highest = theta, logLikelihood
		}
	}
	sys, d := problemOf(t, "y' = a\ny(start) = 0\na ~ 1, by run", sd, runs...)
	d.Spreads = []float64{spread}
	opts := Options{Process: Exact, Damping: TrustRegion, Widths: []float64{1}, Precise: true}
	joint := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{0.5}}, opts))
	laplace := must(joint.Laplace(t.Context()))
	if before, after := math.Abs(joint.Params[0]-exact), math.Abs(laplace.Params[0]-exact); before < 0.04 || after > before/3 {
		t.Errorf("the optimum is %v; Gauss–Newton gives %v, and Laplace %v", exact, joint.Params[0], laplace.Params[0])
	}
}

func TestResultsDoNotDependOnTheCores(t *testing.T) {
	runs := slopes(3000, []float64{0, 0.5, 1, 1.5, 2}, 0.6)
	many := fitSlopes(t, runs)
	if chunks := len(many.fitter().chunks); chunks < 2 {
		t.Fatalf("the work is in %d chunks", chunks)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if one := fitSlopes(t, runs); one.Deviance != many.Deviance || one.Work != many.Work {
		t.Errorf("one core gives %v, and all %v", one.Deviance, many.Deviance)
	}
}

func TestBestProcessTellsARandomWalkFromALine(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, step := range []float64{0, 0.05} {
		walk := 0.0
		sys, d := problemOf(t, "y' = a\na ~ 0", 0.1, sampled(even(0, 10, 300), 0.1, rng, func(t float64) float64 {
			walk += step * rng.NormFloat64()
			return t + walk
		}))
		r := must(must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{0}}, Options{Process: Loose})).BestProcess(t.Context()))
		if r.Noisy() != (step > 0) {
			t.Errorf("steps of %v give process noise at the level %v", step, r.Options.Process)
		}
	}
}

func TestEveryMeasurementCounts(t *testing.T) {
	decay := func(t float64) float64 { return 5 * math.Exp(-0.1*t) }
	rng := rand.New(rand.NewPCG(1, 1))
	trough := sampled(append(even(0, 1, 40), 24), 0.1, rng, decay)
	sys, d := problemOf(t, "y' = -k*y", 0.1, trough, sampled([]float64{3}, 0.1, rng, decay))
	r := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{-2}}, Options{Process: Exact}))
	if len(d.Points) != 42 || len(d.Ends()) != 2 {
		t.Fatalf("%d points in %d runs are fitted", len(d.Points), len(d.Ends()))
	}
	wantNear(t, "the trough", r.Fitted[40], trough.Values[40], 0.05)
}

// A deviance of NaN would sort before every real one.
func TestAFitIsFiniteOrFails(t *testing.T) {
	s := sampled(even(0, 10, 40), 0, rand.New(rand.NewPCG(1, 1)), func(t float64) float64 { return 2 + math.Sin(t) })
	sys, d := problemOf(t, "y' = a*y\na ~ 0", 0.1, s)
	failed := 0
	for rate := 0.5; rate < 2000; rate *= 1.05 {
		r, err := d.Fit(t.Context(), sys, Unknowns{Params: []float64{rate}}, Options{Process: Loose, Iterations: 1})
		if err != nil {
			failed++
		} else if !num.Finite(r.Deviance) {
			t.Errorf("rate %.0f: the deviance is %v", rate, r.Deviance)
		}
	}
	if failed == 0 {
		t.Error("no rate overflowed")
	}
}

func TestAFitSaysWhyItStopped(t *testing.T) {
	s := sampled(even(0, 4, 8), 0.01, rand.New(rand.NewPCG(1, 1)), func(t float64) float64 { return math.Exp(-t) })
	sys, d := problemOf(t, "y' = -k*y", 0.01, s)
	for want, opts := range map[Status]Options{Converged: {}, OutOfSteps: {Iterations: 1}, Abandoned: {Hopeless: new(-1e6)}} {
		opts.Process = Exact
		if got := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{-2}}, opts)).Status; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The line y = at + b, with priors on a + 3b and on b, is a regression with a Gaussian prior.
func TestAPriorOnACombination(t *testing.T) {
	const n, sd = 6, 0.5
	s := sampled(even(0, 1, n), sd, rand.New(rand.NewPCG(1, 2)), func(t float64) float64 { return 2 + t })
	sys, d := problemOf(t, "y' = a\ny(start) = b\na ~ 0\nb ~ 0", sd, s)
	opts := Options{Process: Exact, Precise: true, Precision: []float64{4, 1}, Combined: [][]float64{{1, 3}, nil}}
	r := must(d.Fit(t.Context(), sys, Unknowns{Params: []float64{0, 0}}, opts))

	x := mat.NewDense(n, 2, nil)
	for i, at := range s.Times {
		x.SetRow(i, []float64{at / sd, 1 / sd})
	}
	var data, covariance, hat mat.Dense
	var want mat.VecDense
	data.Mul(x.T(), x)
	covariance.Add(&data, mat.NewDense(2, 2, []float64{4, 12, 12, 37}))
	if covariance.Inverse(&covariance) != nil {
		t.Fatal("the regression is singular")
	}
	want.MulVec(x.T(), mat.NewVecDense(n, s.Values))
	want.MulVec(&covariance, mat.VecDenseCopyOf(&want))
	hat.Mul(&covariance, &data)
	wantNear(t, "a", r.Params[0], want.AtVec(0)/sd, 1e-3)
	wantNear(t, "b", r.Params[1], want.AtVec(1)/sd, 1e-3)
	wantNear(t, "the degrees of freedom", r.Used(), hat.Trace(), 1e-6)
}
