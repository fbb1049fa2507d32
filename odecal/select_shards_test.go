package odecal_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/odecal"
)

func TestShardsMergeToOneMachinesSelection(t *testing.T) {
	check := func(t *testing.T, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// More targets than LassoNet resamples by default, in shards of fewer.
	system, err := data.Design2(12, 1)
	check(t, err)
	quick := gomlxmodel.LassoConfig{Hidden: []int{4}, M: []float64{1}, Growth: 2, Folds: 1}
	for name, c := range map[string]struct {
		sampling data.Sampling
		opts     odecal.SelectOptions
		says     string // what all targets decide together
	}{
		"hubs":        {data.Sampling{Points: 15, Runs: 12, Noise: 0.1}, odecal.SelectOptions{Resamples: 5}, "some sources drive many"},
		"cannot tell": {data.Sampling{Points: 30, Noise: 1}, odecal.SelectOptions{}, "of 12 targets"},
		"LassoNet":    {data.Sampling{Points: 30, Noise: 1}, odecal.SelectOptions{Method: odecal.Paper, LassoNet: quick}, "of 12 targets"},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "cannot tell" {
				t.Skip("slow")
			}
			obs, err := system.Observe(t.Context(), c.sampling)
			check(t, err)
			const shards = 5
			dir := t.TempDir()
			for _, shard := range []int{4, 2, 5, 1, 3} {
				job, err := odecal.NewShardedSelect(obs, c.opts, dir, shards)
				check(t, err)
				if _, err := job.Merge(); err == nil {
					t.Fatal("merged with a shard missing")
				}
				check(t, job.Run(t.Context(), shard))
			}
			job, err := odecal.NewShardedSelect(obs, c.opts, dir, shards)
			check(t, err)
			merged, err := job.Merge()
			check(t, err)
			whole, err := odecal.Select(t.Context(), obs, c.opts)
			check(t, err)
			var files [2][]byte
			for i, s := range []*odecal.Selection{merged, whole} {
				path := filepath.Join(dir, "selection")
				check(t, s.Save(path))
				files[i], err = os.ReadFile(path)
				check(t, err)
			}
			if !bytes.Equal(files[0], files[1]) || !strings.Contains(merged.String(), c.says) {
				t.Errorf("merged:\n%v\nwhole:\n%v\nwant equal files, and %q", merged, whole, c.says)
			}

			values := slices.Clone(obs.Runs[0].Series[0].Values)
			values[3]++
			obs.Runs[0].Series[0].Values = values
			if _, err := odecal.NewShardedSelect(obs, c.opts, dir, shards); !strings.Contains(fmt.Sprint(err), "its table differs") {
				t.Errorf("another table in the same folder gives %v", err)
			}
		})
	}
}
