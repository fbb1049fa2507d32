package gomlxmodel

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// blockSets is the number of sets into which blocks are dealt.
const blockSets = 5

// TrainBlocks fits a network for each task to all its training rows, for the
// number of steps that does best on held-out blocks. Rows with the same label in
// blocks are held out together: label short stretches of time, or whole runs.
//
// The blocks are dealt, in the order of their labels, into five interleaved
// sets. Beside each network train [Config.Folds] copies, each without one set,
// and the network is kept at the step where their mean loss on those sets is
// least. That mean is the validation loss of its [Fit]. The tasks must have no
// validation weights of their own, and need rows in two blocks or more.
func TrainBlocks(ctx context.Context, x *mat.Dense, tasks []Task, blocks []int, cfg Config) (*Result, error) {
	p, err := newProblem(x, tasks, cfg)
	if err != nil {
		return nil, err
	}
	if len(blocks) != p.rows {
		return nil, fmt.Errorf("there are %d block labels for %d rows", len(blocks), p.rows)
	}
	teams := make([]team, len(tasks))
	for i, t := range tasks {
		if t.Validate != nil {
			return nil, fmt.Errorf("network %d has validation weights: leave them nil, or use Train", i+1)
		}
		folds := holdOut(t, blocks, p.cfg.Folds)
		if folds == nil {
			return nil, fmt.Errorf("network %d has all its rows in one block: validation needs two or more", i+1)
		}
		teams[i] = append(team{t}, folds...)
	}
	return p.train(ctx, teams)
}

// holdOut returns up to count copies of t that each validate on one set of
// blocks and train on the rest, or nil if t has only one block.
func holdOut(t Task, blocks []int, count int) (folds []Task) {
	weights := normalised(t.Train, len(blocks))
	var labels []int
	for i, label := range blocks {
		if weights[i] > 0 {
			labels = append(labels, label)
		}
	}
	slices.Sort(labels)
	labels = slices.Compact(labels)
	if len(labels) < 2 {
		return nil
	}
	// The first folds take sets that lie apart, and spare the first block,
	// which the others could only reach by extrapolation.
	for _, set := range [blockSets]int{1, 3, 2, 4, 0} {
		if set >= len(labels) || len(folds) == count {
			continue
		}
		t.Train, t.Validate = slices.Clone(weights), make([]float64, len(blocks))
		for i, label := range blocks {
			if rank, _ := slices.BinarySearch(labels, label); rank%blockSets == set {
				t.Train[i], t.Validate[i] = 0, weights[i]
			}
		}
		folds = append(folds, t)
	}
	return folds
}
