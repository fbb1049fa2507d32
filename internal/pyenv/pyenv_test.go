package pyenv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestPythonPassesOverBrokenInterpreters(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	script := func(name, status string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte("#!/bin/sh\nexit "+status+"\n"), 0o755); err != nil {
			t.Fatal(err)
		}
		return path
	}

	script("python3", "1")
	if _, err := Python(); err == nil || !strings.Contains(err.Error(), "install python3") {
		t.Errorf("with only a broken python3: error %v, want advice to install one", err)
	}
	want := script("python3.12", "0")
	if got, err := Python(); got != want || err != nil {
		t.Errorf("Python() = %q, %v; want %q", got, err, want)
	}
}
