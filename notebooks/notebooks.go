// Package notebooks holds odecal's notebooks, and runs them and the user's own
// in Jupyter with the GoNB kernel.
//
// [Report] and [Lab] install what they need into the user's cache folder the
// first time, which takes Go, Python and the network. They neither read nor
// change the user's own Jupyter. Cells use odecal's packages without importing them.
package notebooks

import (
	"embed"
	"io/fs"
	"strings"
)

const extension = ".ipynb"

//go:embed *.ipynb
var builtIn embed.FS

// Names lists the built-in notebooks, such as "tour".
func Names() []string {
	names, _ := fs.Glob(builtIn, "*"+extension) // fails only on a bad pattern
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, extension)
	}
	return names
}
