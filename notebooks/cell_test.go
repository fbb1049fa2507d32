package notebooks

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/odecal/odecal/internal/progress"
)

// One call of reflect's Method, in any dependency, makes every cell a quarter larger.
func TestCellsLinkOnlyTheMethodsInUse(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-o", os.DevNull, "-ldflags=-s -w -dumpdep", "./testdata/cell")
	out, err := build.CombinedOutput()
	if err != nil || !bytes.Contains(out, []byte("odecal.Fit")) {
		t.Fatalf("go build: %v\n%.2000s", err, out)
	}
	for line := range bytes.Lines(out) {
		if bytes.Contains(line, []byte("<ReflectMethod>")) {
			t.Fatalf("the linker keeps every method, for %s", line)
		}
	}
}

// BenchmarkCell measures a cell from its start to the next one's: composing,
// compiling, linking and running it. Give it a count, as in -benchtime 10x.
func BenchmarkCell(b *testing.B) {
	const results = `var ctx = widgets.Context()
		var obs = widgets.Must(data.LotkaVolterra().Observe(ctx, data.Sampling{Runs: 3, OwnClocks: true, RelativeNoise: 0.1}))
		var curves = widgets.Must(odecal.Smooth(ctx, obs, odecal.SmoothOptions{}))
		var model = widgets.Must(odecal.Fit(ctx, obs, odecal.FitOptions{}))`
	for _, c := range []struct{ name, first, body string }{
		{"prints", "%%\nfmt.Println()", ""},
		{"cached", results, "fmt.Println(model)"},
		{"cached and drawn", results, "widgets.Show(model)"},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.StopTimer()
			b.Setenv("ODECAL_RESULTS", b.TempDir())
			cells := []string{c.first}
			for i := range b.N { // no two alike, or Go would skip the link
				cells = append(cells, fmt.Sprintf("%%%%\nfmt.Println(%d)\n%s", i, c.body))
			}
			const first = 2 // after the heading, and the cell that fills the cache
			ctx := onCell(b.Context(), func(index int) {
				switch index {
				case first:
					b.StartTimer()
				case first + b.N:
					b.StopTimer()
				}
			})
			_, err := Report(ctx, []string{writeNotebook(b, append(cells, "%args")...)}, ReportOptions{Dir: b.TempDir()})
			must(b, err)
			if b.Elapsed() == 0 {
				b.Fatal("no cell was timed")
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/cell")
		})
	}
}

// onCell calls started with the index of each cell of the scratch notebook, as it starts.
func onCell(ctx context.Context, started func(index int)) context.Context {
	return progress.With(ctx, func(task string, done, _ int) {
		if task == "Running scratch.ipynb" {
			started(done)
		}
	})
}
