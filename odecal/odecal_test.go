package odecal_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal/series"
)

// must stops the tests at an error, with the caller in the stack trace.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func warns(warnings []string, text string) bool { return strings.Contains(fmt.Sprint(warnings), text) }

func span(from, to float64, n int) []float64 { return floats.Span(make([]float64, n), from, to) }

// truth returns a system's solution from a start, at 101 times.
func truth(t testing.TB, system *data.System, start []float64) *series.Table {
	return must(system.Truth(t.Context(), start, span(0, system.Span, 101)))
}

// explained returns the least R² of got's columns against those of the same name in want.
func explained(got, want *series.Table) float64 {
	least := math.Inf(1)
	for j, name := range got.Names {
		if column := want.Column(name); column != nil {
			least = min(least, stat.RSquaredFrom(got.Columns[j], column, nil))
		}
	}
	if math.IsNaN(least) || math.IsInf(least, 0) {
		return math.Inf(-1)
	}
	return least
}
