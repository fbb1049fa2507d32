package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func TestFailureKeepsOldFile(t *testing.T) {
	dir := t.TempDir()
	path, failure := filepath.Join(dir, "a"), errors.New("failure")
	must(t, Write(path, text("old")))
	err := Write(path, func(w io.Writer) error { return errors.Join(text("new")(w), failure) })
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	holds(t, path, "old")
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("left %v", files)
	}
}

func TestLinksAndPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("file", "link"))
	must(t, Write("link", text("first")))
	must(t, os.Chmod("file", 0o640))
	must(t, Write("link", text("second")))
	holds(t, "file", "second")
	if info, _ := os.Stat("file"); info.Mode() != 0o640 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestOpenDescriptorIsAppendedTo(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "out"))
	must(t, err)
	must(t, text("a")(file))
	must(t, Write(fmt.Sprint("/dev/fd/", file.Fd()), text("b")))
	must(t, file.Close())
	holds(t, file.Name(), "ab")
}

func TestErrors(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("loop", "loop"))
	must(t, os.WriteFile("kept", nil, 0o444))
	for path, want := range map[string]string{
		"": "no name", ".": "is a folder", "no/file": "folder does not exist", "loop": "form a loop", "kept": "read-only",
	} {
		for _, err := range []error{Check(path), Write(path, text("x"))} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", path, err, want)
			}
		}
	}
	must(t, Check("new"))
	if files, _ := os.ReadDir("."); len(files) != 2 {
		t.Errorf("left %v", files)
	}
}
