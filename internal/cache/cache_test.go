package cache

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func encode(s string) ([]byte, error) { return []byte(s), nil }
func decode(b []byte) (string, error) { return string(b), nil }

// ask returns fresh if the result is computed, and the earlier value if it is served.
func ask(t *testing.T, key Key, fresh string) (value, warning string) {
	t.Helper()
	value, warning, err := Do(t.Context(), key, encode, decode, func() (string, error) { return fresh, nil })
	if err != nil {
		t.Error(err)
	}
	return value, warning
}

func useFolder(t *testing.T) string {
	dir := t.TempDir()
	t.Setenv("ODECAL_RESULTS", dir)
	return dir
}

func TestWhenItIsOn(t *testing.T) {
	for _, c := range []struct{ results, pipe, want string }{
		{"", "", "second"}, {"", "pipe", "first"}, {"off", "pipe", "second"}, {filepath.Join(t.TempDir(), "new"), "", "first"},
	} {
		t.Setenv("HOME", t.TempDir())
		t.Setenv("XDG_CACHE_HOME", t.TempDir())
		t.Setenv("ODECAL_RESULTS", c.results)
		t.Setenv("GONB_PIPE", c.pipe)
		ask(t, Key{1}, "first")
		if got, warning := ask(t, Key{1}, "second"); got != c.want || warning != "" {
			t.Errorf("%+v: got %q, %q", c, got, warning)
		}
	}
}

func TestKeys(t *testing.T) {
	type options struct {
		hidden []float64
		units  map[string]string
		term   func()
		rate   *float64
	}
	keys := func() []Key {
		many := map[string]string{}
		for i := range 50 {
			many[strconv.Itoa(i)] = "m"
		}
		return []Key{
			{}, {nil}, {0}, {0.0}, {false}, {true}, {""}, {math.NaN()}, {"ab", "c"}, {"a", "bc"},
			{[]float64(nil)}, {[]float64{}}, {[][]float64{{1}, {2, 3}}}, {[][]float64{{1, 2}, {3}}}, {[2]int{0, 1}}, {[2]int{}},
			{options{}}, {&options{}}, {options{hidden: []float64{1, 2}}}, {options{hidden: []float64{1, math.Nextafter(2, 3)}}},
			{options{units: many}}, {options{units: map[string]string{"a": "b"}}}, {options{units: map[string]string{"b": "a"}}},
			{options{rate: new(0.0)}}, {options{rate: new(1.0)}},
		}
	}
	useFolder(t)
	for i, key := range keys() {
		ask(t, key, strconv.Itoa(i))
	}
	for i, key := range keys() {
		if got, _ := ask(t, key, "nothing"); got != strconv.Itoa(i) {
			t.Errorf("key %d was served the result of %s", i, got)
		}
	}
	loop := Key{nil}
	loop[0] = loop
	for want, key := range map[string]Key{"Version": {options{term: func() {}}}, "themselves": loop} {
		ask(t, key, "first")
		if got, warning := ask(t, key, "second"); got != "second" || !strings.Contains(warning, want) {
			t.Errorf("got %q, %q; want a warning with %q", got, warning, want)
		}
	}
}

func TestBadEntryIsComputedAgain(t *testing.T) {
	for _, damage := range []func([]byte) []byte{
		func([]byte) []byte { return nil },
		func(b []byte) []byte { return b[:len(b)-1] },
		func(b []byte) []byte { return bytes.Replace(b, []byte("first"), []byte("worst"), 1) },
	} {
		dir := useFolder(t)
		ask(t, nil, "first")
		paths, _ := filepath.Glob(filepath.Join(dir, "*"))
		file, err := os.ReadFile(paths[0])
		must(t, err)
		must(t, os.WriteFile(paths[0], damage(file), 0o600))
		ask(t, nil, "second")
		if got, _ := ask(t, nil, "third"); got != "second" {
			t.Errorf("got %q", got)
		}
	}
}

func TestFailedAndInterruptedWorkIsNotStored(t *testing.T) {
	useFolder(t)
	failure := errors.New("failure")
	if _, _, err := Do(t.Context(), nil, encode, decode, func() (string, error) { return "failed", failure }); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, _, err := Do(ctx, nil, encode, decode, func() (string, error) { cancel(); return "partial", nil })
	must(t, err)
	if got, _ := ask(t, nil, "whole"); got != "whole" {
		t.Errorf("got %q", got)
	}
}

func TestUnwritableFolderWarns(t *testing.T) {
	t.Setenv("ODECAL_RESULTS", filepath.Join(os.DevNull, "results"))
	if got, warning := ask(t, nil, "value"); got != "value" || !strings.Contains(warning, "ODECAL_RESULTS") {
		t.Errorf("got %q, %q", got, warning)
	}
}

func TestConcurrentCallers(t *testing.T) {
	useFolder(t)
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := range 5 {
				want := strings.Repeat(strconv.Itoa(i), 200_000)
				if got, warning := ask(t, Key{i}, want); got != want || warning != "" {
					t.Errorf("got %d bytes, %q", len(got), warning)
				}
			}
		})
	}
	wg.Wait()
}

func TestEviction(t *testing.T) {
	const limit = 3 * (32 + 100)
	dir, result := t.TempDir(), make([]byte, 100)
	at := func(i byte) *entry { return &entry{dir, bytes.Repeat([]byte{i}, 32)} }
	age := func(path string, hours time.Duration) {
		must(t, os.Chtimes(path, time.Time{}, time.Now().Add(-hours*time.Hour)))
	}
	notes, pending := filepath.Join(dir, "notes.odecal-result"), filepath.Join(dir, "."+at(9).name()+"123")
	for _, path := range []string{notes, pending} {
		must(t, os.WriteFile(path, make([]byte, 1000), 0o600))
		age(path, 100)
	}
	for i := range byte(3) {
		must(t, at(i).write(result, limit))
		age(at(i).path(), time.Duration(10-i))
	}
	at(0).read()
	must(t, at(3).write(result, limit))
	if at(4).write(make([]byte, limit), limit) == nil {
		t.Error("stored more than the limit")
	}
	for path, want := range map[string]bool{
		notes: true, pending: false, at(0).path(): true, at(1).path(): false, at(2).path(): true, at(3).path(): true,
	} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: kept is %v", path, !want)
		}
	}
}

func BenchmarkKey(b *testing.B) {
	key := Key{make([]float64, 1_000_000)}
	for b.Loop() {
		if _, err := key.sum(); err != nil {
			b.Fatal(err)
		}
	}
}
