// Package testenv finds what some tests need from the machine. Where that is
// missing the test is skipped, or fails if the CI variable is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Need ends the test unless ok. The reason says what is missing.
func Need(t testing.TB, ok bool, reason string) {
	t.Helper()
	switch {
	case ok:
	case os.Getenv("CI") != "":
		t.Fatalf("%s (CI is set, so the test may not be skipped)", reason)
	default:
		t.Skip(reason)
	}
}

// DataDir returns the folder of outside data: ODECAL_DATA_DIR, or else
// ../shared/data. A relative path starts from the root of the checkout.
func DataDir(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("ODECAL_DATA_DIR")
	if dir == "" {
		dir = filepath.Join("..", "shared", "data")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(checkout(), dir)
	}
	info, err := os.Stat(dir)
	Need(t, err == nil && info.IsDir(), "there is no data folder "+dir+"; set ODECAL_DATA_DIR")
	return dir
}

// Browser returns the path of Chromium or Chrome: ODECAL_BROWSER, or else the first on PATH.
func Browser(t testing.TB) string {
	t.Helper()
	names := []string{
		"chromium", "chromium-browser", "google-chrome", "google-chrome-stable",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	}
	if name := os.Getenv("ODECAL_BROWSER"); name != "" {
		names = []string{name}
	}
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Need(t, false, "found no Chromium or Chrome; install one, or set ODECAL_BROWSER")
	return ""
}

// start is the folder of the package under test, before any test leaves it.
var start, _ = os.Getwd()

func checkout() string {
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return start
}
