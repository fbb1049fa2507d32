//go:build unix

package slurm

import (
	"maps"
	"os"
	"path/filepath"
	"testing"
)

// A second cluster needs Slurm's database, so scripts stand in. They answer only for that cluster.
func TestQueuedAsksTheClusterThatWasSubmittedTo(t *testing.T) {
	dir := t.TempDir()
	a := Array{Folder: dir, Tasks: 9, Options: []string{"--clusters=far"}}
	name, err := a.name()
	if err != nil {
		t.Fatal(err)
	}
	for program, answer := range map[string]string{
		"scontrol": "MaxArraySize = 1001\nSchedulerParameters = max_array_tasks=4",
		"squeue":   "CLUSTER: far\n" + name + " 2 RUNNING\n" + name + "+8 1 PENDING",
	} {
		script := "#!/bin/sh\nif [ \"$1\" = --clusters=far ]; then echo '" + answer + "'; fi\n"
		if err := os.WriteFile(filepath.Join(dir, program), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
	if got, err := a.Queued(t.Context()); err != nil || !maps.Equal(got, map[int]string{2: "running", 9: "pending"}) {
		t.Errorf("got %v, %v", got, err)
	}
}
