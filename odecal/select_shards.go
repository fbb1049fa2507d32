package odecal

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/drivers"
	"github.com/odecal/odecal/odecal/series"
)

// A ShardedSelect is a call to [Select] whose targets are divided among
// processes that share a folder. Its shards are numbered from 1.
type ShardedSelect struct {
	problem  *problem
	question drivers.Options
	opts     SelectOptions
	sharding sharding
	given    []string // the names of the observations, in their own order
}

// savedShard is a selectionPart without its observations.
type savedShard struct {
	Content  *selectionContent
	Evidence [][]drivers.Edge
}

// NewShardedSelect divides a selection into shards. Every process must give the
// same arguments; a folder of other data or options is an error. One that another build of
// odecal made can be merged, but not added to. [GRADE] cannot
// be divided, since it chooses one penalty for all targets.
func NewShardedSelect(obs *series.Observations, opts SelectOptions, folder string, shards int) (*ShardedSelect, error) {
	p, q, err := newSelectProblem(obs, &opts)
	if err != nil {
		return nil, err
	}
	if opts.Method == GRADE {
		return nil, errors.New("method grade chooses one λ for all targets, so it cannot be sharded; run it on one machine, or use auto or paper")
	}
	divided, err := newSharding(folder, shards, q.Targets, map[string]string{"kind of result": selectionKind},
		cache.Key{p.obs}, cache.Key{opts})
	if err != nil {
		return nil, err
	}
	return &ShardedSelect{p, q, opts, divided, slices.Clone(obs.Names)}, nil
}

// Done reports whether a shard is saved.
func (s *ShardedSelect) Done(shard int) (bool, error) { return s.sharding.done(shard) }

// Run selects for the targets of one shard and saves them, unless that is done.
// Each shard works out for itself what the default method learns from all variables.
func (s *ShardedSelect) Run(ctx context.Context, shard int) error {
	return s.sharding.run(shard, func(targets []int) (any, error) {
		p, q := *s.problem, s.question
		q.Targets = targets
		part, err := p.selection(ctx, q, s.opts)
		if err != nil {
			return nil, err
		}
		part.Observations = stored{}
		return savedShard{part.selectionContent, part.evidence}, nil
	})
}

// Merge returns what [Select] would, once every shard is done.
func (s *ShardedSelect) Merge() (*Selection, error) {
	var whole selectionPart
	for shard := 1; shard <= s.sharding.shards; shard++ {
		var saved savedShard
		if err := s.sharding.load(shard, &saved); err != nil {
			return nil, err
		}
		c := saved.Content
		whole.evidence = append(whole.evidence, saved.Evidence...)
		if shard == 1 {
			whole.selectionContent = c
			continue
		}
		whole.Targets, whole.Edges = append(whole.Targets, c.Targets...), append(whole.Edges, c.Edges...)
		whole.Paths, whole.Parts = append(whole.Paths, c.Paths...), append(whole.Parts, c.Parts...)
		if whole.Record.Backend == plainGo {
			whole.Record.Backend = c.Record.Backend
		} else if c.Record.Backend != plainGo && c.Record.Backend != whole.Record.Backend {
			c.Warnings = append(c.Warnings,
				fmt.Sprintf("some shards trained on %s and others on %s, which round differently", whole.Record.Backend,
					c.Record.Backend))
		}
		whole.Notes, whole.Warnings = union(whole.Notes, c.Notes), union(whole.Warnings, c.Warnings)
	}
	obs, err := s.observations(whole.selectionContent)
	if err != nil {
		return nil, err
	}
	whole.Observations, whole.Warnings = stored{obs}, append(whole.Warnings, s.sharding.folder.Warnings()...)
	return newSelection(whole.finish())
}

// observations returns them in the order that the shards had, once it is sure that these answer the same question.
// The folder cannot vouch for that if another build made it.
func (s *ShardedSelect) observations(c *selectionContent) (*series.Observations, error) {
	if c.Record.Method != s.opts.Method || c.Record.Seed != s.opts.Seed || c.Order != s.opts.Order {
		return nil, fmt.Errorf("the shards were run by method %s at order %d with seed %d; give the same options",
			c.Record.Method, c.Order, c.Record.Seed)
	}
	if checksum(s.problem.obs) == c.Record.Checksum {
		return s.problem.obs, nil
	}
	// Format 1 knew no covariates, and put only the named inputs last.
	isInput := func(name string) bool { return slices.Contains(s.opts.Inputs, name) }
	variables := slices.DeleteFunc(slices.Clone(s.given), isInput)
	obs, err := s.problem.obs.Only(append(variables, num.Where(s.given, isInput)...)...)
	if err != nil || checksum(obs) != c.Record.Checksum {
		return nil, errors.New("the shards were run on another table, or on other columns of it; give the same table, time, run, columns and inputs")
	}
	return obs, nil
}

// union appends the lines that are new.
func union(lines, more []string) []string {
	for _, line := range more {
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
