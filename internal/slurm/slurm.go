// Package slurm runs this program as a Slurm job array over a shared folder.
package slurm

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/odecal/odecal/internal/atomicfile"
)

// An Array is a job array whose tasks are numbered from 1 to Tasks.
type Array struct {
	Folder string // gets the script, a copy of the program, and each task's log
	Tasks  int

	// A task runs the program in the present working directory, with the
	// arguments Before, then TaskFlag joined to its number, then After.
	Before, After []string
	TaskFlag      string

	Options []string // for sbatch, each as --name or --name=value
}

// name returns the job's name, by which any process finds its tasks in the queue.
func (a Array) name() (string, error) {
	dir, err := filepath.Abs(a.Folder)
	if err != nil {
		return "", err
	}
	// The folder may not exist yet, so resolve the links in as much of it as does.
	for rest := ""; ; dir, rest = filepath.Dir(dir), filepath.Join(filepath.Base(dir), rest) {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil || dir == filepath.Dir(dir) {
			return fmt.Sprintf("odecal-%.6x", sha256.Sum256(fmt.Appendf(nil, "%d %s", a.Tasks, filepath.Join(resolved, rest)))), nil
		}
	}
}

// Write writes the script for the given tasks, in ascending order, and returns its path.
func (a Array) Write(tasks []int) (string, error) {
	here, errHere := os.Getwd()
	dir, errDir := filepath.Abs(a.Folder)
	if err := errors.Join(errHere, errDir); err != nil {
		return "", err
	}
	header, err := a.header(dir, tasks)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	program, err := copyProgram(dir)
	if err != nil {
		return "", fmt.Errorf("cannot copy this program for the nodes to run: %w", err)
	}
	path := filepath.Join(dir, "job.sh")
	return path, atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, header+a.body(here, program))
		return err
	})
}

var option = regexp.MustCompile(`^--([a-z][a-z-]*)(=(.*))?$`)

// header ends with a command, which stops sbatch's search for options, whatever the names after it hold.
func (a Array) header(dir string, tasks []int) (string, error) {
	name, err := a.name()
	if err != nil {
		return "", err
	}
	// Slurm's own log also says why a task was stopped, but its name is a pattern that not every path fits in.
	log, start := filepath.Join(dir, "shard-%a.log"), "set -eu\n"
	if strings.ContainsAny(dir, `%\`) || strings.ContainsFunc(dir, unicode.IsControl) {
		log, start = os.DevNull, start+"exec >>"+quote(filepath.Join(dir, "shard-"))+taskNumber+".log 2>&1\n"
	}
	lines := []string{
		"#!/bin/sh", directive("job-name", name), directive("array", ranges(tasks)), directive("output", log), directive("open-mode", "append"),
	}
	for _, o := range a.Options {
		switch m := option.FindStringSubmatch(o); {
		case m == nil || strings.ContainsFunc(o, unicode.IsControl):
			return "", fmt.Errorf("the sbatch option %q must be one line of the form --name or --name=value", o)
		case strings.HasPrefix("array", m[1]) || strings.HasPrefix("job-name", m[1]) || m[1] == "wrap": // sbatch takes abbreviations
			return "", fmt.Errorf("the sbatch option %q would change the array, which follows from the shards", o)
		case m[2] == "":
			lines = append(lines, "#SBATCH "+o)
		default:
			lines = append(lines, directive(m[1], m[3]))
		}
	}
	return strings.Join(lines, "\n") + "\n" + start, nil
}

func directive(name, value string) string {
	return "#SBATCH --" + name + `="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value) + `"`
}

const taskNumber = `"$SLURM_ARRAY_TASK_ID"`

func (a Array) body(here, program string) string {
	words := []string{"exec", quote(program)}
	for _, arg := range a.Before {
		words = append(words, quote(arg))
	}
	words = append(words, quote(a.TaskFlag)+taskNumber)
	for _, arg := range a.After {
		words = append(words, quote(arg))
	}
	return "export GOMAXPROCS=\"${SLURM_CPUS_ON_NODE:-}\"\ncd " + quote(here) + "\n" + strings.Join(words, " ") + "\n"
}

// quote makes text one word of the shell. sbatch refuses a script with \r\n in it, so those are parted.
func quote(text string) string {
	return "'" + strings.NewReplacer("'", `'\''`, "\r", "\r''").Replace(text) + "'"
}

// ranges writes ascending numbers as 1-3,7.
func ranges(tasks []int) string {
	var parts []string
	for i := 0; i < len(tasks); i++ {
		first := i
		for i+1 < len(tasks) && tasks[i+1] == tasks[i]+1 {
			i++
		}
		if parts = append(parts, strconv.Itoa(tasks[first])); i > first {
			parts[len(parts)-1] += "-" + strconv.Itoa(tasks[i])
		}
	}
	return strings.Join(parts, ",")
}

// copyProgram puts this program where the nodes see it, and where neither a
// rebuild nor the end of "go run" takes it from the tasks that wait.
func copyProgram(dir string) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, fmt.Sprintf("program-%.8x", sha256.Sum256(program)))
	if info, err := os.Stat(path); err == nil && info.Mode()&0o100 != 0 {
		return path, nil
	}
	err = atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(program)
		return err
	})
	if err != nil {
		return "", err
	}
	return path, os.Chmod(path, 0o755)
}

// Submit queues the given tasks, and returns the job's number.
func (a Array) Submit(ctx context.Context, tasks []int) (string, error) {
	script, err := a.Write(tasks)
	if err != nil {
		return "", err
	}
	name, err := a.name()
	if err != nil {
		return "", err
	}
	// Slurm's variables in the environment beat the script's options, but not these.
	out, err := call(ctx, "sbatch", "--parsable", "--job-name="+name, "--array="+ranges(tasks), script)
	job, _, _ := strings.Cut(strings.TrimSpace(out), ";")
	return job, err
}

// Queued returns the state of each task that Slurm has not finished with, such as "pending" or "running".
func (a Array) Queued(ctx context.Context) (map[int]string, error) {
	name, err := a.name()
	if err != nil {
		return nil, err
	}
	out, err := call(ctx, "squeue", "--noheader", "--all", "--array", "--name="+name, "--format=%K %T")
	if err != nil {
		return nil, err
	}
	states := map[int]string{}
	for line := range strings.Lines(out) {
		var task int
		var state string
		if _, err := fmt.Sscan(line, &task, &state); err != nil {
			return nil, fmt.Errorf("cannot read this line from squeue: %q", line)
		}
		states[task] = strings.ToLower(state)
	}
	return states, nil
}

func call(ctx context.Context, program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr = &stderr
	for _, v := range cmd.Environ() {
		if !strings.HasPrefix(v, "SQUEUE_") { // a user's filters would hide tasks
			cmd.Env = append(cmd.Env, v)
		}
	}
	out, err := cmd.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not on PATH; run this on a machine that can submit to Slurm", program)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %s", program, err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return string(out), nil
}
