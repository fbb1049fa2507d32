package gomlxmodel

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/progress"
)

const (
	checkEvery   = 25 // steps between looks at the losses
	progressTask = "Training networks"
)

// A Result holds the networks that one call trained.
type Result struct {
	Fits     []Fit  // one for each task
	Backend  string // as [Backend] names it
	Warnings []string
}

// A Fit is a trained network and the record of its training.
type Fit struct {
	Network *Network
	Loss           // at the step whose weights were kept
	History []Loss // every 25 steps until training stopped
}

// A Loss holds weighted mean squared errors of the standardised outputs, without
// dropout or penalties. Answering the mean scores about 1.
type Loss struct {
	Step     int
	Train    float64
	Validate float64 // 0 if no rows were held out
}

// Train fits a network for each task to the rows of x. The networks train
// together, but each comes out as it would alone, up to rounding. One with
// validation weights stops early, and keeps the weights that validated best.
//
// Inputs are standardised over all rows, and outputs over a task's training rows.
// Every step uses every row, so thin long series to a few thousand rows.
func Train(ctx context.Context, x *mat.Dense, tasks []Task, cfg Config) (*Result, error) {
	p, err := newProblem(x, tasks, cfg)
	if err != nil {
		return nil, err
	}
	teams := make([]team, len(tasks))
	for i, t := range tasks {
		teams[i] = team{t}
	}
	return p.train(ctx, teams)
}

// A team is a network to keep, followed by any copies of it that hold out rows.
// The mean validation loss of those in the team that have one chooses the step.
type team []Task

// train trains the teams on the process's backend.
func (p *problem) train(ctx context.Context, teams []team) (*Result, error) {
	d, err := sharedDevice.get(ctx)
	if err != nil {
		return nil, err
	}
	return p.trainOn(ctx, d, teams)
}

func (p *problem) trainOn(ctx context.Context, d *device, teams []team) (*Result, error) {
	r := &Result{Backend: d.name, Warnings: slices.Clone(d.warnings)}
	err := guard(func() error {
		chunks := slices.Collect(slices.Chunk(teams, p.chunkSize(teams)))
		total := len(chunks) * p.cfg.MaxSteps
		for i, chunk := range chunks {
			report := func(step int) { progress.Report(ctx, progressTask, i*p.cfg.MaxSteps+step, total) }
			if err := p.trainChunk(ctx, d, r, chunk, report); err != nil {
				return err
			}
		}
		progress.Report(ctx, progressTask, total, total)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r, nil
}

// chunkSize returns how many teams to train at once, so as to bound memory.
func (p *problem) chunkSize(teams []team) int {
	const budget = 1 << 22 // values in one copy of a batch's units and parameters; a step holds about ten
	each, largest := p.size, 0
	for _, width := range p.arch.Sizes[1:] {
		each += p.rows * width
	}
	for _, t := range teams {
		largest = max(largest, len(t))
	}
	most := max(1, budget/(each*largest))
	chunks := (len(teams) + most - 1) / most
	return (len(teams) + chunks - 1) / chunks
}

// batchSize returns how many of a chunk's networks train as one batch. On the
// CPU that is the least equal share that repays its own compilation, so that
// several cores can work. It must not depend on their number.
func (p *problem) batchSize(d *device, networks int) int {
	const worthwhile = 2_000_000 // products in one pass over the rows
	if d.name == nameCPU {
		for size := 1; size < networks; size++ {
			if networks%size == 0 && size*p.rows*p.size >= worthwhile {
				return size
			}
		}
	}
	return networks
}

// trainChunk trains the teams in step with each other, and adds their fits to r.
func (p *problem) trainChunk(ctx context.Context, d *device, r *Result, teams []team, report func(step int)) error {
	tasks := slices.Concat(teams...)
	size := p.batchSize(d, len(tasks))
	var batches []*batch
	for part := range slices.Chunk(tasks, size) {
		b := p.newBatch(d, part)
		defer b.close()
		batches = append(batches, b)
	}
	var judges, judgeOf []*judge // of each team, and of each network
	for _, tm := range teams {
		j := &judge{team: tm, first: len(judgeOf)}
		judges, judgeOf = append(judges, j), append(judgeOf, slices.Repeat([]*judge{j}, len(tm))...)
	}
	active := func(j *judge) bool { return !j.stopped }
	train, validate, params := make([]float64, len(tasks)), make([]float64, len(tasks)), make([][]float64, len(tasks))
	for step := 0; step < p.cfg.MaxSteps && slices.ContainsFunc(judges, active); {
		report(step)
		next := min(step+checkEvery, p.cfg.MaxSteps)
		keep := p.allowedNonzero(next)
		err := parallel.For(ctx, len(batches), func(i int) error {
			b, first := batches[i], i*size
			if !slices.ContainsFunc(judgeOf[first:first+size], active) {
				return nil
			}
			return guard(func() error {
				if err := b.advance(ctx, next-step, p.rate(step)); err != nil {
					return err
				}
				if keep < p.allowedNonzero(step) {
					b.prune(keep)
				}
				onTraining, onValidation := b.measure()
				copy(train[first:], onTraining)
				copy(validate[first:], onValidation)
				copy(params[first:], p.unstack(b.state[keyParams]))
				return nil
			})
		})
		if err != nil {
			return err
		}
		step = next
		eligible := keep == p.allowedNonzero(p.cfg.MaxSteps)
		for _, j := range judges {
			net := batches[j.first/size].network(j.first%size, params[j.first])
			j.observe(j.loss(step, train, validate), net, eligible, p.cfg.Patience)
		}
	}
	for _, j := range judges {
		number := len(r.Fits) + 1
		if j.fit.Network == nil || j.diverged && !j.validated() {
			return fmt.Errorf("training diverged for network %d: lower the step size from %v", number, p.cfg.Rate)
		}
		if j.diverged {
			r.Warnings = append(r.Warnings, fmt.Sprintf(
				"training diverged for network %d, which keeps the weights of step %d: lower the step size from %v",
				number, j.fit.Step, p.cfg.Rate))
		}
		r.Fits = append(r.Fits, j.fit)
	}
	return nil
}

// rate returns the step size, which falls along half a cosine. It must end near
// zero, since Adam circles a minimum at a distance in proportion to it.
func (p *problem) rate(step int) float64 {
	return p.cfg.Rate * (1 + math.Cos(math.Pi*float64(step)/float64(p.cfg.MaxSteps))) / 2
}

// allowedNonzero returns how many parameters may be non-zero after a step. The
// number falls to the cap along a cubic (Zhu and Gupta, 2017) over the first
// half of the steps, so that the others can take over from those pruned.
func (p *problem) allowedNonzero(step int) int {
	if p.cfg.MaxNonzero == 0 || p.cfg.MaxNonzero >= p.size {
		return p.size
	}
	left := max(0, 1-2*float64(step)/float64(p.cfg.MaxSteps))
	return p.cfg.MaxNonzero + int(float64(p.size-p.cfg.MaxNonzero)*left*left*left)
}

// A judge follows one team's losses, keeps its best network and stops it.
type judge struct {
	team              team
	first             int // the team's place among the chunk's networks
	fit               Fit
	stopped, diverged bool
}

func (j *judge) validated() bool {
	return slices.ContainsFunc(j.team, func(t Task) bool { return t.Validate != nil })
}

// loss picks the team's loss out of those of the chunk.
func (j *judge) loss(step int, train, validate []float64) Loss {
	sum, count := 0.0, 0
	for i, t := range j.team {
		if t.Validate != nil {
			sum += validate[j.first+i]
			count++
		}
	}
	return Loss{Step: step, Train: train[j.first], Validate: sum / float64(max(1, count))}
}

// observe records the loss of net, and keeps net if it is eligible and the best so far.
func (j *judge) observe(loss Loss, net *Network, eligible bool, patience int) {
	if j.stopped {
		return
	}
	if !num.Finite(loss.Train, loss.Validate) || net.Validate() != nil {
		j.stopped, j.diverged = true, true
		return
	}
	j.fit.History = append(j.fit.History, loss)
	if !eligible {
		return
	}
	if j.fit.Network == nil || !j.validated() || loss.Validate < j.fit.Validate {
		j.fit.Network, j.fit.Loss = net, loss
	}
	j.stopped = loss.Step-j.fit.Step >= patience
}
