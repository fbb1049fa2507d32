package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/userdir"
)

// Run runs a command in a folder, and returns what it prints.
func Run(t testing.TB, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Dir = dir
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// OfflineProxy makes Go fetch only from this module's dependencies as they lie in the
// module cache, and returns that proxy's address.
func OfflineProxy(t testing.TB) string {
	t.Helper()
	Run(t, checkout(), "go", "mod", "download")
	proxy := "file://" + filepath.Join(Run(t, checkout(), "go", "env", "GOMODCACHE"), "cache", "download")
	for name, value := range map[string]string{"GOPROXY": proxy, "GOSUMDB": "off", "GONOPROXY": "none", "GOWORK": "off"} {
		t.Setenv(name, value)
	}
	return proxy
}

// BorrowCache gives the test a cache folder of its own, which starts with what is installed in the user's.
func BorrowCache(t testing.TB) {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	users, err := userdir.Dir()
	check(err)
	t.Setenv("GOCACHE", Run(t, checkout(), "go", "env", "GOCACHE"))
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	own := filepath.Join(os.Getenv("XDG_CACHE_HOME"), "odecal")
	check(os.MkdirAll(filepath.Join(own, "jupyter"), 0o700))
	check(os.Symlink(filepath.Join(users, "xla"), filepath.Join(own, "xla")))
	entries, err := os.ReadDir(filepath.Join(users, "jupyter"))
	check(err)
	for _, e := range entries {
		if e.Type() == os.ModeSymlink {
			check(os.Symlink(filepath.Join(users, "jupyter", e.Name()), filepath.Join(own, "jupyter", e.Name())))
		}
	}
}
