package notebooks

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/odecal/odecal/internal/testenv"
)

// The kernel here is GoNB as its own installer leaves it, and the cells are those of the manual.
func TestUsersOwnKernel(t *testing.T) {
	needKernel(t)
	j, err := setUp(t.Context(), false)
	must(t, err)
	testenv.OfflineProxy(t)
	j.dir, j.path = t.TempDir(), j.tools
	t.Setenv("JUPYTER_DATA_DIR", j.dir)
	testenv.Run(t, j.dir, filepath.Join(j.tools, "gonb"), "--install", "--force_deps")

	_, manual, _ := strings.Cut(read(t, "../docs/notebooks.md"), "\n## In your own Jupyter\n")
	manual, _, _ = strings.Cut(manual, "\n## ")
	var cells []string
	for _, m := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(manual, -1) {
		cells = append(cells, strings.ReplaceAll(m[1], "/path/to/odecal", j.source))
	}
	job, err := newJob(writeNotebook(t, cells...), ReportOptions{})
	must(t, err)
	executed, _, err := j.execute(t.Context(), job, ReportOptions{CellTimeout: defaultCellTimeout})
	must(t, err)
	wantAll(t, string(executed), "image/png", "predator")
}
