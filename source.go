// Package source holds the code of odecal that a program was built from.
// The library itself is [github.com/odecal/odecal/odecal].
package source

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"strings"
)

// files are the sources that compute results, and not the tables that a user keeps beside them.
// The compiler reads them along with the
// code, so they match the program whatever its build flags, and whatever becomes
// of the checkout. Only a package at the root of the module can embed them all.
//
//go:embed go.mod data/*.go data/internal/*/*.go gomlxmodel/*.go gomlxmodel/internal/*/*.go internal/*/*.go internal/*/*/*.go
//go:embed odecal/*.go odecal/*/*.go odecal/internal/*/*.go odecal/internal/export/*.py odecal/internal/form/stock/*.ode
var files embed.FS

// module adds what else a notebook is compiled against. The linker keeps one
// copy of each file, and drops these from a program that never calls [Files].
//
//go:embed go.mod data/*.go data/internal/*/*.go gomlxmodel/*.go gomlxmodel/internal/*/*.go internal/*/*.go internal/*/*/*.go
//go:embed odecal/*.go odecal/*/*.go odecal/internal/*/*.go odecal/internal/export/*.py odecal/internal/form/stock/*.ode
//go:embed go.sum LICENSE source.go notebooks/internal/*/*.go
//go:embed widgets/*.go widgets/*.html widgets/internal/*/*.go widgets/internal/*/*.js
var module embed.FS

// Files returns enough of the module to compile the library, so that a program
// can run notebooks after its checkout is gone.
func Files() fs.FS { return module }

// Digest returns the SHA-256, in hexadecimal, of the sources that compute results.
// Cached results are served only to code with the same digest.
func Digest() string {
	h := sha256.New()
	// Embedded files are always readable, and a hash always writable.
	_ = fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, _ error) error {
		if entry.Name() == "testdata" {
			return fs.SkipDir
		}
		if !entry.IsDir() && !strings.HasSuffix(path, "_test.go") {
			text, _ := files.ReadFile(path)
			_, _ = fmt.Fprintf(h, "%q %x\n", path, sha256.Sum256(text))
		}
		return nil
	})
	return fmt.Sprintf("%x", h.Sum(nil))
}
