// Package install keeps XLA's plugins in the user's cache folder.
package install

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/internal/userdir"
)

// marker is written last, so that a folder without it is known to be unfinished.
const marker = "complete"

// A Plugin is a shared library that is installed when it is first needed.
type Plugin struct {
	Name    string                                      // of its folder, with its version
	Pattern string                                      // matches the library within that folder
	Fetch   func(ctx context.Context, dir string) error // fills the empty folder
}

// Path returns the absolute path of the library, and installs it if need be.
// Processes take turns, and one that is killed leaves nothing that another uses.
func (p Plugin) Path(ctx context.Context) (string, error) {
	root, err := userdir.Dir()
	if err == nil {
		root, err = filepath.Abs(root)
	}
	var path string
	if err == nil {
		path, err = p.pathIn(ctx, filepath.Join(root, "xla", p.Name))
	}
	if err != nil {
		return "", fmt.Errorf("the XLA plugin could not be installed: %w", err)
	}
	return path, nil
}

func (p Plugin) pathIn(ctx context.Context, dir string) (string, error) {
	if path, ok := p.find(dir); ok {
		return path, nil
	}
	if _, set := os.LookupEnv("GOMLX_NO_AUTO_INSTALL"); set {
		return "", fmt.Errorf("GOMLX_NO_AUTO_INSTALL is set, and %s holds no plugin", dir)
	}
	defer progress.Counter(ctx, "Installing XLA", 1)()
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return "", err
	}
	lock := flock.New(dir + ".lock")
	if _, err := lock.TryLockContext(ctx, 100*time.Millisecond); err != nil {
		return "", err
	}
	defer func() { _ = lock.Unlock() }() // the lock ends with the process in any case
	if path, ok := p.find(dir); ok {
		return path, nil
	}
	if err := p.fill(ctx, dir); err != nil {
		_ = os.RemoveAll(dir) // the next attempt removes it too
		return "", err
	}
	if path, ok := p.find(dir); ok {
		return path, nil
	}
	return "", fmt.Errorf("the download left no %s in %s", p.Pattern, dir)
}

func (p Plugin) fill(ctx context.Context, dir string) error {
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	if err := p.Fetch(ctx, dir); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, marker), nil, 0o644)
}

// find returns the library of a finished installation.
func (p Plugin) find(dir string) (path string, ok bool) {
	if _, err := os.Stat(filepath.Join(dir, marker)); err != nil {
		return "", false
	}
	matches, err := fs.Glob(os.DirFS(dir), p.Pattern)
	if err != nil || len(matches) == 0 {
		return "", false
	}
	return filepath.Join(dir, matches[0]), true
}
