package gomlxmodel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
)

// None turns off a setting whose zero value selects a default: [Config.Dropout] or [Task.L1].
const None = -1

const defaultL1 = 1e-4

// Config holds what the networks of a batch share. Its zero value is the
// paper's network: three layers of 30 ReLU units, no bias on the output, and
// dropout of 0.2. Weights and bounds refer to standardised inputs and outputs.
type Config struct {
	Hidden     []int      // widths of the hidden layers; empty means 30, 30, 30
	Activation Activation // empty means ReLU
	Skip       bool       // add an affine function of the inputs to the outputs
	Dropout    float64    // share of hidden units dropped at each step; 0 means 0.2, None drops none

	// The constraints of the paper's theory. Zero leaves each off.
	MaxWeight  float64 // bound on the size of each weight and bias; the paper's is 1
	MaxNonzero int     // cap on the number of weights and biases that are not zero
	MaxOutput  float64 // bound on each output's distance from its mean, in standard deviations

	GradientDescent bool    // take plain gradient steps in place of Adam's
	Rate            float64 // first step size, which decays over MaxSteps; 0 means 0.01, or 0.05 for gradient descent
	MaxSteps        int     // 0 means 2000
	Patience        int     // steps without a better validation loss before stopping; 0 means 500

	// Folds is how many of five interleaved sets of blocks TrainBlocks holds
	// out, each from its own copy of the network. 0 means 2.
	Folds int
}

// A Task is one network to train. It minimises the weighted mean squared error
// of its standardised outputs, plus L1 Σ|w| + L2 Σw² over its weights w.
// Biases go unpenalised.
type Task struct {
	Y *mat.Dense // targets: a row for each row of x, and the same number of columns in every task

	// Weights of the rows, of which only the ratios matter. A nil Train weighs
	// all alike. Without Validate the network takes Config.MaxSteps steps.
	Train, Validate []float64

	Inputs []bool  // the columns of x that the network may use; nil means all
	L1     float64 // 0 means 1e-4, None means no penalty
	L2     float64
	Seed   uint64 // for the first weights and for dropout
}

// Validate reports whether c can train a network with these numbers of inputs
// and outputs. Training checks this too, but a caller may have work to do first.
func (c Config) Validate(inputs, outputs int) error {
	c, err := c.resolve()
	return cmp.Or(err, c.architecture(inputs, outputs).validate())
}

// resolve checks c and fills in its defaults.
func (c Config) resolve() (Config, error) {
	if len(c.Hidden) == 0 {
		c.Hidden = []int{30, 30, 30}
	}
	c.Activation = cmp.Or(c.Activation, ReLU)
	c.Dropout = setting(c.Dropout, 0.2)
	if c.GradientDescent {
		c.Rate = cmp.Or(c.Rate, 0.05)
	}
	c.Rate = cmp.Or(c.Rate, 0.01)
	c.MaxSteps = cmp.Or(c.MaxSteps, 2000)
	c.Patience = cmp.Or(c.Patience, 500)
	c.Folds = cmp.Or(c.Folds, 2)
	switch {
	case !nonNegative(c.Dropout) || c.Dropout >= 1:
		return c, fmt.Errorf("dropout is %v: it must be at least 0 and below 1", c.Dropout)
	case !nonNegative(c.Rate):
		return c, fmt.Errorf("the step size is %v: it must be positive and finite", c.Rate)
	case !nonNegative(c.MaxWeight):
		return c, fmt.Errorf("the bound on weights is %v: it must be finite and not negative", c.MaxWeight)
	case c.MaxNonzero < 0:
		return c, fmt.Errorf("the cap on non-zero weights is %d: it must not be negative", c.MaxNonzero)
	case c.MaxSteps < 0 || c.Patience < 0:
		return c, fmt.Errorf("steps (%d) and patience (%d) must not be negative", c.MaxSteps, c.Patience)
	case c.Folds < 0 || c.Folds > blockSets:
		return c, fmt.Errorf("the number of folds is %d: it must lie between 1 and %d", c.Folds, blockSets)
	}
	return c, nil
}

func (c Config) architecture(inputs, outputs int) architecture {
	return architecture{
		Sizes:      slices.Concat([]int{inputs}, c.Hidden, []int{outputs}),
		Activation: c.Activation,
		Skip:       c.Skip,
		MaxOutput:  c.MaxOutput,
	}
}

// setting reads a value for which 0 selects the default and None means 0.
func setting(v, byDefault float64) float64 {
	if v == None {
		return 0
	}
	return cmp.Or(v, byDefault)
}

func nonNegative(values ...float64) bool { return num.Finite(values...) && slices.Min(values) >= 0 }

// checkData checks the rows and the tasks against each other.
func checkData(x *mat.Dense, tasks []Task) error {
	if err := checkMatrix("inputs", x); err != nil {
		return err
	}
	if len(tasks) == 0 {
		return errors.New("there is no network to train")
	}
	for i, t := range tasks {
		if err := t.check(x); err != nil {
			return fmt.Errorf("network %d: %w", i+1, err)
		}
		if got, want := t.Y.RawMatrix().Cols, tasks[0].Y.RawMatrix().Cols; got != want {
			return fmt.Errorf("network %d has %d outputs and the first has %d: train them apart", i+1, got, want)
		}
	}
	return nil
}

func (t Task) check(x *mat.Dense) error {
	if err := checkMatrix("targets", t.Y); err != nil {
		return err
	}
	rows, inputs := x.Dims()
	switch got := t.Y.RawMatrix().Rows; {
	case got != rows:
		return fmt.Errorf("there are %d rows of targets for %d rows of inputs", got, rows)
	case t.Inputs != nil && len(t.Inputs) != inputs:
		return fmt.Errorf("the input mask has %d entries for %d inputs", len(t.Inputs), inputs)
	case !nonNegative(setting(t.L1, defaultL1), t.L2):
		return fmt.Errorf("the penalties L1 = %v and L2 = %v must be finite and not negative", t.L1, t.L2)
	}
	return cmp.Or(checkWeights("training", t.Train, rows), checkWeights("validation", t.Validate, rows))
}

func checkMatrix(name string, m *mat.Dense) error {
	if m == nil || m.IsEmpty() {
		return fmt.Errorf("there are no %s", name)
	}
	for i := range m.RawMatrix().Rows {
		for j, v := range m.RawRowView(i) {
			if !num.Finite(v) {
				return fmt.Errorf("the %s hold %v in row %d, column %d", name, v, i+1, j+1)
			}
		}
	}
	return nil
}

func checkWeights(name string, w []float64, rows int) error {
	switch {
	case w == nil:
		return nil
	case len(w) != rows:
		return fmt.Errorf("there are %d %s weights for %d rows", len(w), name, rows)
	case !nonNegative(w...) || slices.Max(w) == 0:
		return fmt.Errorf("the %s weights must be finite, not negative, and not all zero", name)
	}
	return nil
}
