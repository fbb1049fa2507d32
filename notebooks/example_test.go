package notebooks_test

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/odecal/odecal/notebooks"
	"github.com/odecal/odecal/odecal"
)

// An example cannot skip itself, and two of these install Jupyter.
func TestMain(m *testing.M) {
	flag.Parse()
	if skip := flag.Lookup("test.skip").Value; testing.Short() {
		if err := skip.Set(strings.TrimPrefix(skip.String()+"|^Example(Report|Lab)$", "|")); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

// folder returns a new folder that holds decay.csv.
func folder() string {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	table := []byte("time,x\n")
	for t := range 30 {
		table = fmt.Appendf(table, "%d,%.2f\n", t, 5*math.Exp(-float64(t)/10))
	}
	if err := os.WriteFile(filepath.Join(dir, "decay.csv"), table, 0o600); err != nil {
		log.Fatal(err)
	}
	return dir
}

func ExampleNames() {
	fmt.Println(slices.Contains(notebooks.Names(), "tour"))
	// Output: true
}

func ExampleWriteAnalysis() {
	dir := folder()
	defer os.RemoveAll(dir)
	notebook, tables := filepath.Join(dir, "decay.ipynb"), []string{filepath.Join(dir, "decay.csv")}
	if _, err := notebooks.WriteAnalysis(notebook, tables, notebooks.AnalysisOptions{Fit: odecal.FitOptions{Order: 2}}); err != nil {
		log.Fatal(err)
	}
	content, err := os.ReadFile(notebook)
	fmt.Println(strings.Contains(string(content), "odecal.FitOptions{Order: 2}"), err)
	// Output: true <nil>
}

func ExampleReport() {
	dir := folder()
	defer os.RemoveAll(dir)
	notebook := filepath.Join(dir, "decay.ipynb")
	if _, err := notebooks.WriteAnalysis(notebook, []string{filepath.Join(dir, "decay.csv")}, notebooks.AnalysisOptions{}); err != nil {
		log.Fatal(err)
	}
	pages, err := notebooks.Report(context.Background(), []string{notebook}, notebooks.ReportOptions{Dir: dir})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(filepath.Base(pages[0]))
	// Output: decay.html
}

// onAddress is a log that calls itself when Jupyter prints its address.
type onAddress func()

func (f onAddress) Write(message []byte) (int, error) {
	if strings.Contains(string(message), "http://127.0.0.1") {
		f()
	}
	return len(message), nil
}

func ExampleLab() {
	dir := folder()
	defer os.RemoveAll(dir)
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	// Lab serves until its context ends: here, as soon as it is up.
	if err := notebooks.Lab(ctx, dir, notebooks.LabOptions{NoBrowser: true, Log: onAddress(stop)}); err != nil {
		log.Fatal(err)
	}
	_, err := os.Stat(filepath.Join(dir, "tour.ipynb"))
	fmt.Println("served:", ctx.Err() != nil, "with the tour:", err == nil)
	// Output: served: true with the tour: true
}
