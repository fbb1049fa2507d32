package sparse

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/integral"
	"github.com/odecal/odecal/odecal/internal/model"
)

// A Network is the f of one equation.
type Network struct {
	Part model.Part
	Axes [][]float64 // independent errors of its weights, from the ensemble

	// Diffusion is the process noise that explains its errors on held-out data,
	// where the measurements' noise is DiffusionAt.
	Diffusion, DiffusionAt float64

	// Naive says that on held-out data it does no better than a constant rate.
	Naive bool

	// Poor says that it leaves much of the motion, and so does any rival.
	Poor bool

	// Wins says that it does clearly better on held-out data than the rival, which saw those data.
	Wins bool

	Solved bool // it was refined through the solver
}

func (e *equation) result(ctx context.Context) (*Network, error) {
	const much = 0.25
	n := &Network{
		Part:        model.Part{Arguments: e.inputs, Outputs: []int{e.target}, Network: e.network},
		Axes:        e.axes(),
		Diffusion:   e.fit.Diffusion(),
		DiffusionAt: e.typicalNoise(),
		Naive:       !e.beats(e.null),
		Solved:      e.solved,
	}
	n.Poor = e.leaves(e.fit, much)
	if len(e.inputs) == 0 {
		n.Part.Arguments = []int{model.Unused}
	}
	if e.Rival == nil {
		return n, nil
	}
	rival, err := e.Rival(ctx, e.target, e.sample())
	if err != nil {
		return nil, err
	}
	other := e.misfit(e.ratesOf(rival, nil))
	n.Wins, n.Poor = e.beats(other), n.Poor && e.leaves(other, much)
	return n, nil
}

func (e *equation) sample() Sample {
	const size = 300
	rng, places := rand.New(rand.NewPCG(e.seed(mostFolds), 3)), make([]int, size)
	for i := range places {
		places[i] = rng.IntN(e.grid.Len())
	}
	s := Sample{Arguments: e.inputs, Rates: num.Pick(e.rates, places)}
	for _, a := range e.inputs {
		column := make([]float64, size)
		for i, node := range places {
			column[i] = e.value(a, node)
		}
		s.Columns = append(s.Columns, column)
	}
	return s
}

// beats reports whether the ensemble's held-out errors are smaller than those
// of a fit, by odds of 20 to 1 and by a hundredth.
func (e *equation) beats(other integral.Fit) bool {
	return other.Deviance-e.fit.Deviance > 2*math.Log(20)-2*math.Log(0.99)*float64(len(e.rows.Y))
}

// axes returns, for each member, the least change of the network's weights that imitates how that member
// differs from it. They are compared along the data, and at states that mix the inputs of different times.
func (e *equation) axes() [][]float64 {
	const points, ridge = 160, 1e-5
	rng := rand.New(rand.NewPCG(e.seed(mostFolds), 1))
	size := len(e.network.Params())
	jacobian, gaps := mat.NewDense(points, size, nil), mat.NewDense(points, len(e.members), nil)
	x, dx := make([]float64, max(1, len(e.inputs))), make([]float64, max(1, len(e.inputs)))
	var own, other [1]float64
	for k := range points {
		e.at(x, rng.IntN(e.grid.Len()))
		for i := 0; i < len(e.inputs) && k%2 == 1; i++ {
			x[i] = e.value(e.inputs[i], rng.IntN(e.grid.Len()))
		}
		e.network.Jacobians(own[:], dx, jacobian.RawRowView(k), x)
		for f, member := range e.members {
			member.Eval(other[:], x)
			gaps.Set(k, f, (other[0]-own[0])/math.Sqrt(float64(len(e.members))))
		}
	}
	var kernel mat.SymDense
	kernel.SymOuterK(1, jacobian)
	floor := ridge * kernel.Trace() / points
	for k := range points {
		kernel.SetSym(k, k, kernel.At(k, k)+floor)
	}
	var factor mat.Cholesky
	changes := mat.NewDense(len(e.members), size, nil)
	// This fails only where f is constant.
	if factor.Factorize(&kernel) && factor.SolveTo(gaps, gaps) == nil {
		changes.Mul(gaps.T(), jacobian)
	}
	axes := make([][]float64, len(e.members))
	for f := range axes {
		axes[f] = changes.RawRowView(f)
		for i, v := range axes[f] { // which keeps a saved model small
			axes[f][i] = math.Round(v*1e6) / 1e6
		}
	}
	return axes
}
