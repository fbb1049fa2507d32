package odecal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/calibrate"
	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/internal/noise"
	"github.com/odecal/odecal/odecal/series"
)

// calibrated is the method in the record of a model from [Calibrate].
const calibrated Method = "calibrate"

// CalibrateOptions control [Calibrate].
type CalibrateOptions struct {
	// Starts is the number of points from which to search: the guesses, then random ones.
	// Zero goes on until new starts stop finding better optima.
	Starts int

	// Smooth controls the curves from which the search begins.
	Smooth SmoothOptions

	// Seed selects the random numbers. Every value, zero too, gives a repeatable result.
	Seed uint64

	// Steps names the inputs that hold their value until their next row.
	Steps []string

	// Inputs tells a stock form which columns are its inputs. Any other form names its own.
	Inputs []string
}

// Calibrate estimates the constants of a form, by fitting its solution to the
// observations. [Model.Estimates] returns them. Variables that the form does not name are ignored.
func Calibrate(ctx context.Context, obs *series.Observations, form Form, opts CalibrateOptions) (*Model, error) {
	if opts.Starts < 0 {
		return nil, fmt.Errorf("cannot search from %d starts", opts.Starts)
	}
	obs, err := prepare(obs, 0)
	if err != nil {
		return nil, err
	}
	// The search takes a failure for a poor start, so a panic must end it from outside.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var panicked error
	var once sync.Once
	q, err := form.guarded(func(err error) {
		once.Do(func() { panicked = err })
		stop()
	}).bind(obs, opts)
	if err != nil {
		return nil, form.failed(cmp.Or(panicked, err))
	}
	key := cache.Key{"calibrate", obs, form.cacheKey(q), opts}
	content, warnings, err := cached(ctx, key, func() (*modelContent, error) {
		c, err := calibration(ctx, q, obs)
		if err != nil {
			return nil, err
		}
		return c, judge(ctx, c, func(*Model) error { return nil }) // the form has its code
	})
	if err := cmp.Or(panicked, err); err != nil {
		return nil, form.failed(err)
	}
	content.Warnings = append(content.Warnings, warnings...)
	m, err := newModel(content)
	if err != nil {
		return nil, err
	}
	return m, m.attachForm([]Form{form})
}

func (f Form) failed(err error) error {
	if f.Name == "" || errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("form %s: %w", f.Name, err)
}

// bind returns the problem of fitting the form to observations, if the two suit each other.
func (f Form) bind(obs *series.Observations, opts CalibrateOptions) (q calibrate.Problem, err error) {
	kinds, err := roles{steps: opts.Steps}.kindsOf(obs)
	if err != nil {
		return q, err
	}
	columns := num.Where(opts.Inputs, func(name string) bool { return kinds[name] != model.Time })
	if _, err := obs.Indices(columns...); err != nil {
		return q, fmt.Errorf("inputs: %w", err)
	}
	if f.Text != "" {
		q, err = f.bindText(obs, kinds, opts.Inputs)
	} else {
		q, err = f.bindGo(obs, kinds)
	}
	if err != nil {
		return q, err
	}
	smoothing, err := opts.Smooth.filled(obs, q.Layout.Order)
	if err != nil {
		return q, err
	}
	q.Smooth, q.Starts, q.Seed = smoothing.of, opts.Starts, opts.Seed
	system := q.Model.Compile(q.Layout)
	if system.FromZero && obs.Clock.Dates {
		return q, errors.New("the table has dates, so time zero is in 1970; start the form at each run's first row, as x(start) does")
	}
	dosed := false
	for _, run := range q.Obs.Runs {
		dosed = dosed || len(run.Doses) > 0
		if err := checkDoses(system, run.Name, run.Doses); err != nil {
			return q, err
		}
		if system.FromZero && calibrate.First(run) < 0 {
			return q, fmt.Errorf("the form starts at time zero, but run %s has a row before that", run.Name)
		}
		if err := checkSupport(q.Obs, run, q.Noise); err != nil {
			return q, err
		}
	}
	if system.Dosed() && !dosed {
		return q, errors.New("it takes doses, but the table has none; name their column with ReadOptions.Doses (--doses)")
	}
	return q, nil
}

func checkDoses(system *model.System, run string, doses []series.Dose) error {
	for _, d := range doses {
		switch {
		case !system.Dosed():
			return fmt.Errorf("run %s has doses, but the model takes none; a form says where they go with a line such as: dose x", run)
		case !system.Takes(d):
			return fmt.Errorf("run %s has a dose into compartment %d, which the model lacks; a form counts its dose lines from 1", run, d.Compartment)
		}
	}
	return nil
}

// checkSupport reports a measurement that its kind of noise cannot give.
func checkSupport(obs *series.Observations, run series.Run, kinds []noise.Kind) error {
	for j, kind := range kinds {
		for i, v := range run.Series[j].Values {
			if kind == noise.Log && v <= 0 || kind == noise.Counts && v < 0 {
				return fmt.Errorf("%s is %v at %s %s in run %s, which noise of the kind %s cannot give; "+
					"choose combined noise, or write a value below a limit as <0.5",
					obs.Names[j], v, obs.Clock.Label(), formatTime(obs.Clock, run.Series[j].Times[i]), run.Name, kind)
			}
		}
	}
	return nil
}

// calibration solves a problem, and describes the result. all are the observations as they were given.
func calibration(ctx context.Context, q calibrate.Problem, all *series.Observations) (*modelContent, error) {
	found, err := calibrate.Solve(ctx, q)
	if err != nil {
		return nil, err
	}
	q.Obs.LeftOut = slices.Concat(all.LeftOut,
		num.Where(all.Names, func(name string) bool { return !slices.Contains(q.Obs.Names, name) }))
	p := &problem{obs: q.Obs, layout: q.Layout, kinds: q.Kinds, warnings: slices.Clone(all.Warnings), written: true}
	if q.Text != nil {
		p.warnings = append(p.warnings, q.Text.Warnings...)
	}
	p.warnings = append(p.warnings, p.unfitted(found.Result)...)
	c := p.newContent(found.Result, calibrated, q.Seed)
	c.Ends, c.Bandwidths, c.Region = c.Members[0].Ends, found.Bandwidths, calibrate.Region(ctx, found.Fit)
	c.Warnings = slices.Concat(c.Warnings, calibrationWarnings(found), zeroWarnings(q.Obs, found.Fit),
		flatWarnings(q.Obs, found.Fit), doseWarnings(q.Obs))
	doubtSearch(&c.Result, found)
	c.Ahead = found.Fit.Ahead(ctx)
	c.Notes = append(c.Notes, calibrationNotes(q, found)...)
	return c, ctx.Err()
}
