package odecal

import (
	"testing"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/internal/testenv"
)

type trained struct{ Record Record }

func (r trained) record() Record { return r.Record }

func TestAFallbackIsNotServedOnceXLAWorks(t *testing.T) {
	now, _, err := gomlxmodel.Backend(t.Context())
	testenv.Need(t, err == nil && now != "go", "XLA does not work here")
	t.Setenv("ODECAL_RESULTS", t.TempDir())
	for backend, want := range map[string]int{"go": 2, now: 1, plainGo: 1} {
		computed := 0
		for range 2 {
			_, _, err := cached(t.Context(), cache.Key{backend}, func() (trained, error) {
				computed++
				return trained{Record{Backend: backend}}, nil
			})
			if err != nil {
				t.Fatal(err)
			}
		}
		if computed != want {
			t.Errorf("a result from %s was computed %d times, want %d", backend, computed, want)
		}
	}
}

func TestAPanicBecomesAnError(t *testing.T) {
	_, _, err := cached(t.Context(), cache.Key{"panic"}, func() (int, error) { panic("a bug") })
	if err == nil || err.Error() != "internal error: a bug" {
		t.Errorf("got %v", err)
	}
}
