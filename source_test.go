package source

import (
	"io/fs"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

func TestAllSourcesAreEmbeddedAndNothingElse(t *testing.T) {
	const format = `{{range .GoFiles}}{{$.ImportPath}}/{{.}} {{end}}{{range .EmbedFiles}}{{$.ImportPath}}/{{.}} {{end}}`
	for embedded, packages := range map[fs.FS][]string{files: {"./odecal/...", "./data/..."}, module: {"./widgets/...", "./notebooks/internal/..."}} {
		out, err := exec.CommandContext(t.Context(), "go", append([]string{"list", "-e", "-deps", "-f", format}, packages...)...).Output()
		if err != nil {
			t.Fatal(err)
		}
		checked := 0
		for name := range strings.FieldsSeq(string(out)) {
			if name, ok := strings.CutPrefix(name, modulePath+"/"); ok && strings.Contains(name, "/") && !strings.HasPrefix(name, "notebooks/") {
				checked++
				if _, err := fs.Stat(embedded, name); err != nil && (embedded == module || !strings.HasPrefix(name, "widgets/")) {
					t.Errorf("add %s to the go:embed lines of source.go", name)
				}
			}
		}
		if checked == 0 {
			t.Errorf("go list found no file of %s", packages)
		}
	}
	_ = fs.WalkDir(module, ".", func(name string, entry fs.DirEntry, _ error) error {
		if code := []string{".go", ".mod", ".sum", ".py", ".ode", ".js", ".html", ""}; !entry.IsDir() && !slices.Contains(code, path.Ext(name)) {
			t.Errorf("%s is embedded, and is no source", name)
		}
		return nil
	})
}
