package gomlxmodel

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/tensors"
	"gonum.org/v1/gonum/floats"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/internal/shooting"
)

const windowsInStep = 32

// TrainForm trains a form through the solver, on minibatches of windows. It serves
// odecal.Calibrate, which is the way to call it.
func TrainForm(ctx context.Context, c *shooting.Calibration) error {
	d, err := sharedDevice.get(ctx)
	if err != nil {
		return err
	}
	return guard(func() error {
		l, leave := d.join()
		defer leave()
		state := calibrationState(c)
		defer free(state)
		if err := trainWindows(ctx, l, c, state); err != nil {
			return err
		}
		floats.MulTo(c.Params, fetch(state[keyParams][0]), c.Widths)
		starts, n := fetch(state[keyStarts][0]), len(c.Scale)
		for k, w := range c.Windows {
			floats.MulTo(w.Start, starts[3*k*n:][:n], c.Scale)
		}
		return nil
	})
}

func calibrationState(c *shooting.Calibration) buffers {
	n, count := len(c.Scale), len(c.Windows)
	var table []float64
	starts := make([]float64, (count+1)*3*n) // the last window too has a next one
	for k := range c.Windows {
		table = appendWindow(table, &c.Windows[k])
		floats.DivTo(starts[3*k*n:][:n], c.Windows[k].Start, c.Scale)
	}
	inWidths := func(values []float64) *tensors.Tensor {
		return tensor(floats.DivTo(make([]float64, len(values)), values, c.Widths), len(values))
	}
	precision := slices.Clone(c.Precision)
	for i, width := range c.Widths {
		precision[i] *= width * width * windowsInStep / float64(count)
	}
	state := buffers{
		keyTable:     {tensor(table, count, len(table)/count)},
		keyStarts:    {tensor(starts, count+1, 3*n)},
		keyParams:    {inWidths(c.Params)},
		keyCentre:    {inWidths(c.Centre)},
		keyLimits:    {inWidths(c.Lower), inWidths(c.Upper)},
		keyWidths:    {tensor(c.Widths, len(c.Widths))},
		keyPrecision: {tensor(precision, len(precision))},
		keyScale:     {tensor(c.Scale, n, 1)},
		keyGap:       {tensor(c.Gap, n, 1)},
	}
	addAdam(state)
	return state
}

// trainWindows lowers the step size, and narrows the gaps, as it goes.
func trainWindows(ctx context.Context, l *lane, c *shooting.Calibration, state buffers) error {
	const task, firstRate, firstGaps = "training through the solver", 0.02, 8
	form, shape := c.Form, shapeOf(&c.Windows[0]) // the program outlives the calibration, and must not keep its data
	loop := func(s nodes) nodes {
		return repeat(s[keySteps][0], s, func(s nodes) nodes { return windowStep(&form, shape, s) })
	}
	name := fmt.Sprint("windows", form, shape)
	draws := &shuffler{rng: rand.New(rand.NewPCG(c.Seed, 0x666f726d)), size: len(c.Windows)}

	// A call copies the data, so there are as many calls however much that is.
	const calls = 80
	steps := max(c.Steps, c.Visits*len(c.Windows)/windowsInStep) / calls
	defer progress.Report(ctx, task, calls, calls)
	for call := range calls {
		if err := ctx.Err(); err != nil {
			return err
		}
		progress.Report(ctx, task, call, calls)
		left, dealt := 1-float64(call)/calls, make([]int32, steps*windowsInStep)
		for i := range dealt {
			dealt[i] = int32(draws.next())
		}
		gap := floats.ScaleTo(make([]float64, len(c.Gap)), math.Pow(firstGaps, left*left), c.Gap)
		replace(state, keyGap, tensor(gap, len(gap), 1))
		replace(state, keyDealt, tensors.FromFlatDataAndDimensions(dealt, steps, windowsInStep, 1))
		replace(state, keyTurn, tensors.FromValue([]int32{0}))
		replace(state, keyRate, tensors.FromScalar(float32(firstRate*(1-math.Cos(math.Pi*left))/2)))
		replace(state, keySteps, tensors.FromScalar(int32(steps)))
		for key, list := range l.run(name, loop, state) {
			replace(state, key, list...)
		}
	}
	return nil
}
