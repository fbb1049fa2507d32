package cache

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

// result is the true answer to Key{i}.
func result(i int) string { return strings.Repeat(strconv.Itoa(i), 1<<18) }

func wantResult(t *testing.T, i int) {
	t.Helper()
	if got, warning := ask(t, Key{i}, result(i)); got != result(i) || warning != "" {
		t.Fatalf("key %d gave %d bytes, %q", i, len(got), warning)
	}
}

func halfWritten(dir string) bool {
	files, _ := os.ReadDir(dir)
	return slices.ContainsFunc(files, func(f os.DirEntry) bool { return pendingName.MatchString(f.Name()) })
}

func TestKilledWriter(t *testing.T) {
	const keys = 20
	if dir := testenv.Role(); dir != "" {
		wantResult(t, 0)
		go func() {
			for !halfWritten(dir) {
				continue
			}
			testenv.Die()
		}()
		for i := range keys {
			wantResult(t, i)
		}
		testenv.Die()
	}
	// The kill may come just after an entry is complete, so try until one is cut off.
	for range 200 {
		dir := useFolder(t)
		testenv.WantKilled(t, testenv.Child(t, dir))
		cut := halfWritten(dir)
		if got, _ := ask(t, Key{0}, "again"); got != result(0) {
			t.Error("an earlier entry was lost")
		}
		for i := range keys {
			wantResult(t, i)
		}
		if cut {
			return
		}
	}
	t.Error("no writer was killed midway")
}

func TestTwoProcesses(t *testing.T) {
	const keys = 20
	if testenv.Role() != "" {
		for i := range keys {
			wantResult(t, i)
		}
		return
	}
	useFolder(t)
	testenv.Together(t, testenv.Child(t, "first"), testenv.Child(t, "second"))
	for i := range keys {
		if got, _ := ask(t, Key{i}, "again"); got != result(i) {
			t.Errorf("key %d was not kept", i)
		}
	}
}

func TestFullDiskWarns(t *testing.T) {
	if testenv.Role() == "" {
		useFolder(t)
		wantResult(t, 0)
		testenv.Together(t, testenv.Child(t, "writer"))
		return
	}
	var old, fresh, warning string
	testenv.WithFullDisk(t, func() {
		fresh, warning = ask(t, Key{1}, result(1))
		old, _ = ask(t, Key{0}, "again")
	})
	if fresh != result(1) || old != result(0) || !strings.Contains(warning, "not cached") {
		t.Errorf("got %d new bytes, %d old ones and the warning %q", len(fresh), len(old), warning)
	}
	wantResult(t, 1)
}
