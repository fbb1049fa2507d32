package notebooks

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	source "github.com/odecal/odecal"
	"github.com/odecal/odecal/internal/provenance"
)

// A record closes a report with what it takes to repeat it. It holds no time
// and no path, so that a second run writes the same page.
type record struct {
	Versions       []string
	Source         string // checksum of odecal's code
	Files, Results []provenance.Entry
	LeftOut        int
}

// with returns the record with the first of the entries of each kind.
func (r record) with(entries []provenance.Entry) record {
	const most = 20
	counts := map[string]int{}
	for _, e := range entries {
		counts[e.Kind]++
		switch {
		case counts[e.Kind] > most:
			r.LeftOut++
		case e.Kind == "file":
			r.Files = append(r.Files, e)
		default:
			r.Results = append(r.Results, e)
		}
	}
	return r
}

// recorded are the modules that run cells, compute or draw.
var recorded = []string{
	"github.com/janpfeifer/gonb",
	"github.com/gomlx/gomlx",
	"github.com/gomlx/go-xla",
	"gonum.org/v1/gonum",
	"gonum.org/v1/plot",
}

// newRecord describes what cells are built from, which need not be what built this program.
func newRecord(ctx context.Context, goTool, dir string) (record, error) {
	var r record
	own, err := codeChecksum(source.Files())
	if err != nil {
		return r, err
	}
	r.Source, err = codeChecksum(os.DirFS(dir))
	if err != nil {
		return r, fmt.Errorf("cannot read odecal's source in %s: %w", dir, err)
	}
	version := "(devel)"
	if r.Source == own {
		version = cmp.Or(builtVersion(), version)
	}
	out, err := goCommand(ctx, goTool, dir, "version").Output()
	if err != nil {
		return r, fmt.Errorf("go version failed: %w", err)
	}
	r.Versions = []string{"odecal " + version, strings.TrimSpace(strings.TrimPrefix(string(out), "go version"))}

	content, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return r, err
	}
	mod, err := modfile.ParseLax("go.mod", content, nil)
	if err != nil {
		return r, err
	}
	for _, required := range mod.Require {
		if m := required.Mod; slices.Contains(recorded, m.Path) {
			r.Versions = append(r.Versions, m.String())
		}
	}
	return r, nil
}

// builtVersion returns this module's version as the binary records it, or "".
func builtVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == modulePath && m.Replace == nil {
				return m.Version
			}
		}
	}
	return ""
}

// codeChecksum returns the SHA-256 of the Go code that cells can import, which is the same
// in a clone, a download and the binary's own copy.
func codeChecksum(module fs.FS) (string, error) {
	h := sha256.New()
	err := fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(name, "/")
		_, missing := fs.Stat(source.Files(), top)
		if missing != nil || top == "notebooks" || path.Base(name) == "testdata" {
			if entry != nil && entry.IsDir() {
				return fs.SkipDir
			}
			return nil
		}
		if err != nil || strings.HasPrefix(entry.Name(), ".") || strings.HasSuffix(name, "_test.go") ||
			path.Ext(name) != ".go" && name != "go.mod" {
			return err
		}
		content, err := fs.ReadFile(module, name)
		_, _ = fmt.Fprintf(h, "%q %x\n", name, sha256.Sum256(content)) // a hash is always writable
		return err
	})
	return fmt.Sprintf("%x", h.Sum(nil)), err
}
