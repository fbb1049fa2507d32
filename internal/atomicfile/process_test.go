package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

// long is several times the buffer, so that part of it reaches the disk before the write ends.
func long(letter string) string { return strings.Repeat(letter, 1<<18) }

func oldFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "result")
	must(t, Write(path, text(content)))
	return path
}

func TestKilledWriterKeepsOldFile(t *testing.T) {
	if path := testenv.Role(); path != "" {
		must(t, Write(path, func(w io.Writer) error {
			defer testenv.Die()
			return text(long("n"))(w)
		}))
	}
	path := oldFile(t, "old")
	testenv.WantKilled(t, testenv.Child(t, path))
	holds(t, path, "old")
	must(t, Write(path, text("next")))
	holds(t, path, "next")
}

func TestTwoWritersNeverMix(t *testing.T) {
	if letter, path, ok := strings.Cut(testenv.Role(), " "); ok {
		for range 30 {
			must(t, Write(path, text(long(letter))))
			if got, err := os.ReadFile(path); string(got) != long("a") && string(got) != long("b") {
				t.Fatalf("read %d bytes that are neither writer's (%v)", len(got), err)
			}
		}
		return
	}
	path := oldFile(t, long("a"))
	testenv.Together(t, testenv.Child(t, "a "+path), testenv.Child(t, "b "+path))
}

func TestFullDiskKeepsOldFile(t *testing.T) {
	if path := testenv.Role(); path != "" {
		var err error
		testenv.WithFullDisk(t, func() { err = Write(path, text(long("n"))) })
		if !errors.Is(err, syscall.EFBIG) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v", err)
		}
		return
	}
	path := oldFile(t, "old")
	testenv.Together(t, testenv.Child(t, path))
	holds(t, path, "old")
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 {
		t.Errorf("left %v", files)
	}
}
