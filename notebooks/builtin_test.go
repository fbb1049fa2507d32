package notebooks

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

// figures counts a notebook's PNG outputs, which is the kind that GitHub shows.
func figures(t *testing.T, content string) (n int) {
	t.Helper()
	nb, err := parse([]byte(content))
	must(t, err)
	for i, c := range nb.Cells {
		if c.Type == "code" && strings.Contains(string(c.Source), "%%") && len(c.Outputs) == 0 {
			t.Errorf("cell %d has no output; run odecal report --save", i+1)
		}
		for _, o := range c.Outputs {
			if o.Type == "error" || o.Name == "stderr" {
				t.Errorf("cell %d complained: %s%s", i+1, o.Error, o.Text)
			}
			if o.Data["image/png"] != "" {
				n++
			}
		}
	}
	return n
}

func TestBuiltInNotebooksAreSmallAndHaveOutputs(t *testing.T) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			content := read(t, name+extension)
			if n := figures(t, content); n == 0 || len(content) >= 1e6 {
				t.Errorf("it has %d figures in %d bytes, want some in under 1 MB", n, len(content))
			}
		})
	}
}

func TestBuiltInNotebooksRun(t *testing.T) {
	needKernel(t)
	t.Setenv("ODECAL_DATA_DIR", testenv.DataDir(t))
	t.Setenv("ODECAL_RESULTS", t.TempDir()) // compute, whatever earlier runs have cached
	t.Setenv("ODECAL_SIZE", "small")
	for _, name := range Names() {
		if name == "tour" { // see TestReportRunsTheTour
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			path, committed := filepath.Join(dir, name+extension), read(t, name+extension)
			must(t, os.WriteFile(path, []byte(committed), 0o600))
			_, err := Report(t.Context(), []string{path}, ReportOptions{Dir: dir, Save: true})
			must(t, err)
			if figures(t, read(t, path)) == 0 {
				t.Error("it drew no figure")
			}
			wantNone(t, read(t, filepath.Join(dir, name+".html")), "trials failed", `src="http`, "<progress")
		})
	}
}
