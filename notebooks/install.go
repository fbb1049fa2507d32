package notebooks

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/odecal/odecal/internal/progress"
)

// A part is something installed once, in a folder of its own.
type part struct {
	name    string
	version string                 // everything that decides its content
	task    string                 // shown while it installs; empty if that is quick
	build   func(dir string) error // fills an empty folder, which never moves
	works   func(dir string) bool  // optional: notices damage from outside
}

// install returns the part's folder under root, and builds it if need be.
//
// Each attempt has a new folder, and a symbolic link made last marks the one
// that finished. So a killed attempt is never used, even if its children live
// on and write, and nothing has to be renamed, which would break a Python venv.
func (p part) install(ctx context.Context, root string) (string, error) {
	hash := sha256.Sum256([]byte(p.version))
	name := fmt.Sprintf("%s-%x", p.name, hash[:6])
	link := filepath.Join(root, name)
	if dir, ok := p.installed(link); ok {
		return dir, nil
	}
	done := func() {}
	if p.task != "" {
		done = progress.Counter(ctx, p.task, 1)
	}

	if err := os.MkdirAll(root, 0o700); err != nil {
		return "", fmt.Errorf("cannot write in the cache folder: %w", err)
	}
	lock := flock.New(link + "_lock")
	if _, err := lock.TryLockContext(ctx, 100*time.Millisecond); err != nil {
		return "", fmt.Errorf("cannot lock %s: %w", lock.Path(), err)
	}
	defer lock.Close()
	if dir, ok := p.installed(link); ok { // by the process that held the lock
		done()
		return dir, nil
	}
	if err := ctx.Err(); err != nil {
		return "", err // the check may have failed for this reason alone
	}

	entries, _ := os.ReadDir(root)
	for _, e := range entries {
		if e.Name() == name || strings.HasPrefix(e.Name(), name+".") {
			_ = os.RemoveAll(filepath.Join(root, e.Name())) // what stays is only clutter
		}
	}
	dir, err := os.MkdirTemp(root, name+".")
	if err != nil {
		return "", fmt.Errorf("cannot write in the cache folder: %w", err)
	}
	if err := p.build(dir); err != nil {
		return "", fmt.Errorf("cannot set up %s: %w", p.name, err)
	}
	if err := os.Symlink(filepath.Base(dir), link); err != nil {
		return "", fmt.Errorf("cannot set up %s: %w", p.name, err)
	}
	done()
	return dir, nil
}

func (p part) installed(link string) (dir string, ok bool) {
	dir, err := filepath.EvalSymlinks(link)
	return dir, err == nil && (p.works == nil || p.works(dir))
}

// holds returns a check that a folder has all the named files.
func holds(names ...string) func(dir string) bool {
	return func(dir string) bool {
		for _, name := range names {
			if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
				return false
			}
		}
		return true
	}
}
