package odecal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/internal/checkpoint"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/series"
)

// A ShardedSelect is a call to [Select] whose targets are divided among
// processes that share a folder. Its shards are numbered from 1.
type ShardedSelect struct {
	problem  *problem
	question drivers.Options
	opts     SelectOptions
	folder   *checkpoint.Folder
	shards   int
}

// savedShard is a selectionPart without its observations.
type savedShard struct {
	Content  *selectionContent
	Evidence [][]drivers.Edge
}

// NewShardedSelect divides a selection into shards. Every process must give the
// same arguments; a folder of other data, options or code is an error. [GRADE]
// cannot be divided, since it chooses one penalty for all targets.
func NewShardedSelect(obs *series.Observations, opts SelectOptions, folder string, shards int) (*ShardedSelect, error) {
	p, q, err := newSelectProblem(obs, &opts)
	if err != nil {
		return nil, err
	}
	if opts.Method == GRADE {
		return nil, errors.New("method grade chooses one λ for all targets, so it cannot be sharded; run it on one machine, or use auto or paper")
	}
	if shards < 1 || shards > len(q.Targets) {
		return nil, fmt.Errorf("cannot divide %d targets into %d shards", len(q.Targets), shards)
	}
	table, errTable := cache.Key{p.obs}.Hex()
	options, errOptions := cache.Key{opts}.Hex()
	if err := errors.Join(errTable, errOptions); err != nil {
		return nil, err
	}
	f, err := checkpoint.Open(folder, map[string]string{"table": table, "choice of options": options, "number of shards": strconv.Itoa(shards)})
	if err != nil {
		return nil, err
	}
	return &ShardedSelect{p, q, opts, f, shards}, nil
}

// Done reports whether a shard is saved.
func (s *ShardedSelect) Done(shard int) (bool, error) {
	if shard < 1 || shard > s.shards {
		return false, fmt.Errorf("there is no shard %d; they run from 1 to %d", shard, s.shards)
	}
	return s.folder.Load(strconv.Itoa(shard), nil)
}

// Run selects for the targets of one shard and saves them, unless that is done.
// Each shard works out for itself what the default method learns from all variables.
func (s *ShardedSelect) Run(ctx context.Context, shard int) error {
	if done, err := s.Done(shard); done || err != nil {
		return err
	}
	if err := s.folder.Create(); err != nil {
		return err
	}
	p, q, n := *s.problem, s.question, len(s.question.Targets)
	q.Targets = q.Targets[(shard-1)*n/s.shards : shard*n/s.shards]
	part, err := p.selection(ctx, q, s.opts)
	if err != nil {
		return err
	}
	part.Observations = stored{}
	return s.folder.Save(strconv.Itoa(shard), savedShard{part.selectionContent, part.evidence})
}

// Merge returns what [Select] would, once every shard is done.
func (s *ShardedSelect) Merge() (*Selection, error) {
	var whole selectionPart
	for shard := 1; shard <= s.shards; shard++ {
		var saved savedShard
		if done, err := s.folder.Load(strconv.Itoa(shard), &saved); err != nil {
			return nil, err
		} else if !done {
			return nil, fmt.Errorf("shard %d of %d has not finished; run it first", shard, s.shards)
		}
		c := saved.Content
		if whole.evidence = append(whole.evidence, saved.Evidence...); shard == 1 {
			whole.selectionContent = c
			continue
		}
		whole.Targets, whole.Edges = append(whole.Targets, c.Targets...), append(whole.Edges, c.Edges...)
		whole.Paths, whole.Parts = append(whole.Paths, c.Paths...), append(whole.Parts, c.Parts...)
		if c.Record.Backend != whole.Record.Backend {
			c.Warnings = append(c.Warnings, fmt.Sprintf("some shards trained on %s and others on %s, which round differently", whole.Record.Backend, c.Record.Backend))
		}
		for _, w := range c.Warnings {
			if !slices.Contains(whole.Warnings, w) {
				whole.Warnings = append(whole.Warnings, w)
			}
		}
	}
	whole.Observations = stored{s.problem.obs}
	return newSelection(whole.finish())
}
