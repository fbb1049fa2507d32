package gomlxmodel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/progress"
)

// LassoConfig holds what the equations of one call to [LassoNet] share. Its
// zero value is the paper's network, with M chosen by cross-validation.
type LassoConfig struct {
	Hidden    []int     // widths of the hidden ReLU layers; empty means 30, 30, 30
	M         []float64 // the values of M to choose among, of which 0 is the lasso; empty means 0, 1, 10
	Growth    float64   // the factor between one λ and the next, from 1.001 to 10; 0 means 1.15
	Steps     int       // gradient steps at each λ, tripled for M = 0; 0 means 12
	Folds     int       // how many of five interleaved sets of blocks are held out in turn; 0 means 2
	SkipRefit bool      // leave each [LassoFit.Network] nil
}

// A LassoTask is one equation whose inputs are to be selected.
type LassoTask struct {
	Y         []float64 // the target in each row of x
	Weights   []float64 // of the rows, of which only the ratios matter; nil weighs all alike
	Forbidden []int     // columns of x that the equation may not use
	Required  []int     // columns of x that go unpenalised, and are always chosen
	Seed      uint64    // for the first weights
}

// A LassoResult holds the selections of one call to [LassoNet].
type LassoResult struct {
	Fits     []LassoFit // one for each task
	Backend  string     // as [Backend] names it
	Warnings []string
}

// A LassoFit is the path of one equation, and the model chosen on it. Penalties,
// weights and losses refer to standardised data.
//
// If the target is constant, or no allowed input varies, there is nothing to
// select: Leaving and Scores are zero, Inputs are the required ones, and the rest is empty.
type LassoFit struct {
	M      float64     // the smallest whose loss is within a standard error of the least
	Trials []MTrial    // one for each value of M, in ascending order
	Path   []LassoStep // on all rows, from λ = 0 until no penalised input is left

	// Leaving holds, for each column of x, the λ at which it left the path for
	// good: past the last λ at which it was in use, and the further the larger its
	// |θ| was there. Required inputs have the most, and forbidden or constant ones 0.
	Leaving []float64

	// Scores rank the columns as Leaving does, from 0 to 1, and compare across
	// equations, which λ does not: its scale grows with M. Each is Leaving over
	// its largest value, times the root of the held-out R² (taken as 0.01 or more).
	Scores []float64

	Chosen  int      // the sparsest step of Path, with an input, that validates within a standard error of the best
	Inputs  []int    // the columns of x in use at that step, in ascending order
	Network *Network // refitted without penalty; it takes only Inputs
}

// An MTrial is the least held-out loss along the paths for one value of M.
type MTrial struct{ M, Loss, StdErr float64 }

// A LassoStep is the model at one λ. Answering the mean has a loss of about 1.
type LassoStep struct {
	Lambda float64
	Inputs []int32   // the columns of x that are required or have a θ other than zero, in ascending order
	Theta  []float32 // |θ| for each of Inputs
	Train  float64   // mean squared error

	// Validate is the least held-out error of the models with no more inputs,
	// once their shrinkage is undone, averaged over the folds.
	Validate float64
}

// LassoNet ranks and selects the columns of x for each task (Lemhadri, Ruan,
// Abraham and Tibshirani, 2021). The model θᵀx + network(x) minimises the mean
// squared error plus λ‖θ‖₁, while no first-layer weight that leaves input i
// exceeds M|θᵢ|. λ grows until no input is left, each fit starting from the last.
//
// M and the number of inputs are chosen on held-out blocks, which are labelled
// as for [TrainBlocks]. The equations train in batches, but each comes out as
// it would alone. Where a step of λ changes nothing, the next is twice as long;
// the folds, which rank nothing, take steps twice as long again. Inputs are
// standardised over all rows, and a target under its task's weights.
func LassoNet(
	ctx context.Context, x *mat.Dense, tasks []LassoTask, blocks []int, cfg LassoConfig,
) (*LassoResult, error) {
	l, err := newLasso(x, tasks, blocks, cfg)
	if err != nil {
		return nil, err
	}
	d, err := sharedDevice.get(ctx)
	if err != nil {
		return nil, err
	}
	return l.solve(ctx, d)
}

// A lasso is one call to LassoNet.
type lasso struct {
	cfg          LassoConfig // resolved
	tasks        []LassoTask
	blocks       []int
	rows, inputs int
	input        scaling
	x            []float64 // standardised
	columns      []float32 // x, a column after another
}

func newLasso(x *mat.Dense, tasks []LassoTask, blocks []int, cfg LassoConfig) (*lasso, error) {
	cfg, err := cfg.resolve()
	if err = cmp.Or(err, checkMatrix("inputs", x)); err != nil {
		return nil, err
	}
	l := &lasso{cfg: cfg, tasks: tasks, blocks: blocks}
	l.rows, l.inputs = x.Dims()
	if err := (Config{Hidden: cfg.Hidden, Skip: true}).Validate(l.inputs, 1); err != nil {
		return nil, err
	}
	if len(tasks) == 0 {
		return nil, errors.New("there is no equation to select inputs for")
	}
	if len(blocks) != l.rows {
		return nil, fmt.Errorf("there are %d block labels for %d rows", len(blocks), l.rows)
	}
	for i, t := range tasks {
		if err := l.check(t); err != nil {
			return nil, fmt.Errorf("equation %d: %w", i+1, err)
		}
	}
	l.input = newScaling(x, normalised(nil, l.rows))
	l.x = l.input.apply(x)
	l.columns = single(byColumn(l.x, l.inputs))
	return l, nil
}

// resolve checks c and fills in its defaults.
func (c LassoConfig) resolve() (LassoConfig, error) {
	const maxM = 1e6 // its square must fit single precision with room to spare
	shared, err := Config{Hidden: c.Hidden, Folds: c.Folds}.resolve()
	if err = cmp.Or(err, shared.architecture(1, 1).validate()); err != nil {
		return c, err
	}
	c.Hidden, c.Folds = shared.Hidden, shared.Folds
	if len(c.M) == 0 {
		c.M = []float64{0, 1, 10}
	}
	c.M = slices.Compact(slices.Sorted(slices.Values(c.M)))
	c.Growth, c.Steps = cmp.Or(c.Growth, 1.15), cmp.Or(c.Steps, 12)
	switch {
	case !nonNegative(c.M...) || slices.Max(c.M) > maxM:
		return c, fmt.Errorf("the values of M are %v: each must lie between 0 and %g", c.M, maxM)
	case !(c.Growth >= 1.001 && c.Growth <= 10):
		return c, fmt.Errorf("the growth of λ is %v: it must lie between 1.001 and 10", c.Growth)
	case c.Steps < 0:
		return c, fmt.Errorf("the number of steps at each λ is %d: it must not be negative", c.Steps)
	}
	return c, nil
}

func (l *lasso) check(t LassoTask) error {
	if len(t.Y) != l.rows {
		return fmt.Errorf("there are %d targets for %d rows of inputs", len(t.Y), l.rows)
	}
	if err := checkMatrix("targets", mat.NewDense(l.rows, 1, t.Y)); err != nil {
		return err
	}
	if err := checkWeights("row", t.Weights, l.rows); err != nil {
		return err
	}
	for _, j := range slices.Concat(t.Forbidden, t.Required) {
		if j < 0 || j >= l.inputs {
			return fmt.Errorf("there is no input with index %d: they run from 0 to %d", j, l.inputs-1)
		}
	}
	for _, j := range t.Required {
		if slices.Contains(t.Forbidden, j) {
			return fmt.Errorf("the input with index %d is both required and forbidden", j)
		}
	}
	if holdOut(Task{Train: t.Weights}, l.blocks, 1) == nil {
		return errors.New("all its rows are in one block: validation needs two or more")
	}
	return nil
}

func (l *lasso) solve(ctx context.Context, d *device) (*LassoResult, error) {
	const (
		task  = "Following LassoNet paths"
		chunk = 16  // equations whose paths are in memory at once
		units = 100 // of progress, for each equation
	)
	r := &LassoResult{Backend: d.name, Warnings: slices.Clone(d.warnings)}
	w := &walker{l, d}
	total := units * len(l.tasks)
	for tasks := range slices.Chunk(l.tasks, chunk) {
		fits, err := l.solveChunk(ctx, w, tasks, len(r.Fits), func(share float64) {
			progress.Report(ctx, task, units*len(r.Fits)+int(share*float64(units*len(tasks)-1)), total)
		})
		if err != nil {
			return nil, err
		}
		r.Fits = append(r.Fits, fits...)
	}
	progress.Report(ctx, task, total, total)
	return r, nil
}

// solveChunk selects for tasks that follow the given number of others. It
// follows the folds' paths for each M, then the best M's on all rows, and refits.
func (l *lasso) solveChunk(
	ctx context.Context, w *walker, tasks []LassoTask, before int, report func(share float64),
) ([]LassoFit, error) {
	fits := make([]LassoFit, len(tasks))
	var equations []*equation
	var paths []*path
	for i, t := range tasks {
		e := l.newEquation(t, before+i+1, &fits[i])
		if e.selectable() {
			equations = append(equations, e)
			paths = append(paths, e.startFolds()...)
		}
	}
	trials := float64(len(l.cfg.M) * l.cfg.Folds)
	split := trials / (trials + 1)
	if err := w.walk(ctx, paths, func(share float64) { report(share * split) }); err != nil {
		return nil, err
	}
	paths = nil
	for _, e := range equations {
		e.chooseM()
		paths = append(paths, e.newPath(e.fit.M, e.weights, nil))
	}
	if err := w.walk(ctx, paths, func(share float64) { report(split + share*(1-split)) }); err != nil {
		return nil, err
	}
	for i, e := range equations {
		e.chooseStep(paths[i])
	}
	if l.cfg.SkipRefit {
		return fits, nil
	}
	for i, e := range equations {
		paths[i].startRefit(e.fit.Chosen)
	}
	if err := w.walk(ctx, paths, func(float64) {}); err != nil {
		return nil, err
	}
	for i, e := range equations {
		e.fit.Network = paths[i].network(e.fit.Inputs)
	}
	return fits, nil
}
