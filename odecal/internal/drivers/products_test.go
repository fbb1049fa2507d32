package drivers

import (
	"slices"
	"testing"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/smooth"
)

// One run holds about eight swings of each variable, so that many of the 1275 products fit a rate by chance.
func TestProductsAreFoundInOneShortRun(t *testing.T) {
	const n = 50
	system, err := data.Lorenz96(n)
	if err != nil {
		t.Fatal(err)
	}
	obs, err := system.Observe(t.Context(), data.Sampling{Runs: 1, Points: 500, Noise: 0.2})
	if err != nil {
		t.Fatal(err)
	}
	curves := make([]states.Curve, n)
	for j := range curves {
		curves[j], err = smooth.Fit(t.Context(), obs.Variable(j), smooth.Options{Order: 1})
		if err != nil {
			t.Fatal(err)
		}
	}
	const banned, target = 4, 5
	opts := Options{Targets: num.UpTo(n), Hasty: true, Forbidden: map[int][]int{target: {banned}}}
	found, err := Find(t.Context(), states.Layout{Variables: n, Order: 1}, obs, curves, opts)
	if err != nil {
		t.Fatal(err)
	}
	for j, edges := range found.Edges {
		got := num.Where(num.UpTo(n), func(source int) bool { return edges[source].Selected })
		if j == target {
			if slices.Contains(got, banned) {
				t.Errorf("a forbidden source is among %v", got)
			}
		} else if want := slices.Sorted(slices.Values(system.Drivers[j])); !slices.Equal(got, want) || found.Intricate[j] {
			t.Errorf("target %d has %v, want %v; intricate: %v", j, got, want, found.Intricate[j])
		}
	}
}
