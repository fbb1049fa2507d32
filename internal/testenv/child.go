package testenv

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"syscall"
	"testing"
)

const roleVariable = "ODECAL_TEST_ROLE"

// Child returns a command that runs the calling test again in a process of its own, where [Role] returns role.
func Child(t testing.TB, role string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	return cmd
}

// Role returns what the parent passed to [Child], and "" in the parent.
func Role() string { return os.Getenv(roleVariable) }

// Die kills this process on the spot, with no chance to clean up.
func Die() {
	_ = syscall.Kill(os.Getpid(), syscall.SIGKILL) // a process may always signal itself
	select {}
}

// WantKilled runs a child, and ends the test unless it was killed.
func WantKilled(t testing.TB, child *exec.Cmd) {
	t.Helper()
	out, err := child.CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.Exited() {
		t.Fatalf("the child was not killed: %v\n%s", err, out)
	}
}

// Together runs the children at once, and reports those that fail.
func Together(t testing.TB, children ...*exec.Cmd) {
	done := make(chan struct{})
	for _, child := range children {
		go func() {
			if out, err := child.CombinedOutput(); err != nil {
				t.Errorf("a child failed: %v\n%s", err, out)
			}
			done <- struct{}{}
		}()
	}
	for range children {
		<-done
	}
}

// WithFullDisk calls f while no file of this process can grow past a few kilobytes. Only a [Child] should call it.
func WithFullDisk(t testing.TB, f func()) {
	t.Helper()
	var old syscall.Rlimit
	if err := errors.Join(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old),
		syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 4096, Max: old.Max})); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old) }() // it held a moment ago
	f()
}
