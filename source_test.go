package source

import (
	"io/fs"
	"os/exec"
	"strings"
	"testing"
)

func TestEmbeddedCodeImportsOnlyEmbeddedCode(t *testing.T) {
	const module = "github.com/odecal/odecal/"
	out, err := exec.CommandContext(t.Context(), "go", "list", "-e", "-deps", "./odecal/...", "./data/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for path := range strings.FieldsSeq(string(out)) {
		if dir, ok := strings.CutPrefix(path, module); ok {
			checked++
			if _, err := fs.Stat(files, dir); err != nil {
				t.Errorf("results depend on %s; add its folder to the go:embed line of source.go", dir)
			}
		}
	}
	if checked == 0 {
		t.Errorf("go list found no package of %s", module)
	}
}
