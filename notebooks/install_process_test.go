package notebooks

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

func TestTwoProcessesInstallAfterOneWasKilled(t *testing.T) {
	if content, root, ok := strings.Cut(testenv.Role(), " "); ok {
		dir, err := part{name: "thing", build: func(dir string) error {
			must(t, os.WriteFile(filepath.Join(dir, "file"), []byte(content), 0o600))
			if content == "half" {
				testenv.Die()
			}
			return os.Mkdir(filepath.Join(root, "built"), 0o700) // fails the second time
		}}.install(t.Context(), root)
		must(t, err)
		if got := read(t, filepath.Join(dir, "file")); got != "whole" {
			t.Errorf("the file holds %q", got)
		}
		return
	}
	root := t.TempDir()
	testenv.WantKilled(t, testenv.Child(t, "half "+root))
	testenv.Together(t, testenv.Child(t, "whole "+root), testenv.Child(t, "whole "+root))
}
