package cache

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

func TestDescribeBuild(t *testing.T) {
	gonum := func(version string, replace *debug.Module) *debug.Module {
		return &debug.Module{Path: "gonum.org/v1/gonum", Version: version, Replace: replace}
	}
	deps := func(m ...*debug.Module) debug.BuildInfo { return debug.BuildInfo{Deps: m} }
	base := deps(gonum("v0.17.0", nil))
	want, err := describeBuild(&base)
	must(t, err)
	for name, c := range map[string]struct {
		info        debug.BuildInfo
		same, fails bool
	}{
		"a cell's own import": {info: deps(gonum("v0.17.0", nil), &debug.Module{Path: "example.com/m"}), same: true},
		"upgrade":             {info: deps(gonum("v0.18.0", nil))},
		"fork":                {info: deps(gonum("v0.17.0", &debug.Module{Path: "example.com/m", Version: "v0.17.0"}))},
		"folder":              {info: deps(gonum("v0.17.0", &debug.Module{Path: "../gonum", Version: "(devel)"})), fails: true},
		"another Go":          {info: debug.BuildInfo{Deps: base.Deps, GoVersion: "go1.99"}},
		"tags":                {info: debug.BuildInfo{Deps: base.Deps, Settings: []debug.BuildSetting{{Key: "-tags", Value: "noxla"}}}},
	} {
		if got, err := describeBuild(&c.info); slices.Equal(got, want) != c.same || (err != nil) != c.fails {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

// cell prints its own name if it computes, and another's if it is served.
const cell = `package main

import (
	"context"
	"fmt"

	"github.com/odecal/odecal/internal/cache"
)

func main() {
	value, warning, _ := cache.Do(context.Background(), cache.Key{1},
		func(s string) ([]byte, error) { return []byte(s), nil },
		func(b []byte) (string, error) { return string(b), nil },
		func() (string, error) { return %q, nil })
	fmt.Print(value, warning)
}
`

func TestResultsFollowTheLibraryNotTheProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("builds several programs")
	}
	useFolder(t)
	checkout, bin := t.TempDir(), t.TempDir()
	put := func(path, text string) {
		path = filepath.Join(checkout, path)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(text), 0o600))
	}
	for _, path := range []string{"go.mod", "go.sum", "LICENSE", "source.go"} {
		text, err := os.ReadFile(filepath.Join("../..", path))
		must(t, err)
		put(path, string(text))
	}
	for _, dir := range []string{"internal/cache", "internal/atomicfile", "internal/userdir"} {
		must(t, os.CopyFS(filepath.Join(checkout, dir), os.DirFS(filepath.Join("../..", dir))))
	}
	embedding, err := os.ReadFile("../../source.go")
	must(t, err)
	for line := range strings.Lines(string(embedding)) {
		for pattern := range strings.FieldsSeq(line) {
			if strings.HasPrefix(line, "//go:embed") && strings.Contains(pattern, "*") {
				put(strings.ReplaceAll(pattern, "*", "a"), "package a // 1")
			}
		}
	}
	build := func(name string, flags ...string) {
		put("cell/main.go", fmt.Sprintf(cell, name))
		cmd := exec.CommandContext(t.Context(), "go", slices.Concat(
			[]string{"build", "-buildvcs=false", "-o", filepath.Join(bin, name)}, flags, []string{"./cell"})...)
		cmd.Dir, cmd.Env = checkout, append(os.Environ(), "GOWORK=off")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	build("first")
	build("second", "-trimpath")
	put("odecal/a.go", "package a // 2")
	build("edited")
	must(t, os.RemoveAll(checkout))
	for _, c := range [][2]string{{"first", "first"}, {"edited", "edited"}, {"second", "first"}} {
		if got, err := exec.CommandContext(t.Context(), filepath.Join(bin, c[0])).Output(); string(got) != c[1] {
			t.Errorf("%s printed %q (%v), want %q", c[0], got, err, c[1])
		}
	}
}
