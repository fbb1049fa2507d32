package subset

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestSearchMatchesBruteForceOnCollinearColumns(t *testing.T) {
	const n, p = 60, 9
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		columns, y := make([][]float64, p), make([]float64, n)
		for i := range y {
			common := rng.NormFloat64()
			for j := range columns {
				columns[j] = append(columns[j], common+0.3*rng.NormFloat64())
			}
			y[i] = columns[1][i] - 2*columns[4][i] + columns[7][i] + 0.1*rng.NormFloat64()
		}
		problem := NewBlock(columns[:5]).Problem(columns[5:], y)
		problem.MaxTerms, problem.Weight, problem.GroupCost = p, n, []float64{1, 2, 3}
		for j := range columns {
			problem.Terms = append(problem.Terms, Term{4, []int{j / 3}})
		}

		want, coefficients := Set{Score: math.Inf(1)}, []float64(nil)
		for mask := 1; mask < 1<<p; mask++ {
			var set []int
			var rows []float64
			paid := make([]float64, 3)
			for j := range p {
				if mask>>j&1 == 1 {
					set, rows, paid[j/3] = append(set, j), append(rows, columns[j]...), problem.GroupCost[j/3]
				}
			}
			var c, fitted mat.VecDense
			x := mat.NewDense(len(set), n, rows).T()
			if err := c.SolveVec(x, mat.NewVecDense(n, y)); err != nil {
				t.Fatal(err)
			}
			fitted.MulVec(x, &c)
			if score := 2*n*math.Log(floats.Distance(fitted.RawVector().Data, y, 2)) + 4*float64(len(set)) + floats.Sum(paid); score < want.Score {
				want, coefficients = Set{set, score}, c.RawVector().Data
			}
		}
		got := problem.Search(nil, nil)
		slices.Sort(got.Terms)
		if !slices.Equal(got.Terms, want.Terms) || math.Abs(got.Score-want.Score) > 1e-6 || !floats.EqualApprox(problem.Coefficients(got.Terms), coefficients, 1e-8) {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
		if slices.Contains(problem.Search(got.Terms, func(j int) bool { return j == 4 }).Terms, 4) {
			t.Errorf("seed %d: a banned term stayed", seed)
		}
	}
}

func TestNoTermsGiveTheEmptySet(t *testing.T) {
	problem := NewBlock(nil).Problem(nil, []float64{1, 2})
	problem.MaxTerms, problem.Weight = 3, 2
	if sets := problem.Beam(4, nil); len(sets) != 1 || len(sets[0].Terms) != 0 {
		t.Errorf("got %v", sets)
	}
}

func TestDroppingTermsMatchesProjectingAfresh(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	columns := make([][]float64, 10)
	for range 30 {
		common := rng.NormFloat64()
		for j := range columns {
			columns[j] = append(columns[j], common+0.1*rng.NormFloat64())
		}
	}
	columns[8] = columns[2]
	p := NewBlock(columns[:9]).Problem(nil, columns[9])
	for _, set := range [][]int{{5, 2, 7, 0, 3}, {5, 2, 8, 0, 3}} { // the second repeats a term
		for mask := range 1 << len(set) {
			var rest []int
			for k, i := range set {
				if mask>>k&1 == 1 {
					rest = append(rest, i)
				}
			}
			got, want := p.without(p.project(set), rest), p.project(rest)
			if !floats.EqualApprox(got.norms, want.norms, 1e-9) || !floats.EqualApprox(got.response, want.response, 1e-9) ||
				math.Abs(got.residual-want.residual) > 1e-9 {
				t.Errorf("%v of %v: got %+v, want %+v", rest, set, got, want)
			}
		}
	}
}
