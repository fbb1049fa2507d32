package cache

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	source "github.com/odecal/odecal"
)

var (
	// numerical lists the modules whose versions can change a result. The
	// program's other modules are left out, since they differ from cell to cell.
	numerical = []string{"gonum.org/v1/gonum", "github.com/gomlx/gomlx", "github.com/gomlx/go-xla"}

	// settings lists the build settings that choose other code or other arithmetic.
	settings = []string{"-tags", "CGO_ENABLED", "GOOS", "GOARCH", "GOAMD64", "GOARM64", "GOEXPERIMENT"}
)

// thisCode identifies the code that computes results in this program.
var thisCode = sync.OnceValues(func() ([]string, error) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return nil, errors.New("the program does not record how it was built")
	}
	build, err := describeBuild(info)
	return append(build, source.Digest()), err
})

func describeBuild(info *debug.BuildInfo) ([]string, error) {
	build := []string{info.GoVersion}
	for _, s := range info.Settings {
		if slices.Contains(settings, s.Key) {
			build = append(build, s.Key+"="+s.Value)
		}
	}
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if !slices.Contains(numerical, m.Path) {
			continue
		}
		used := m
		if m.Replace != nil {
			used = m.Replace
		}
		if used.Version == "" || used.Version == "(devel)" || m == &info.Main {
			return nil, fmt.Errorf("%s comes from a local folder, where a change would go unnoticed", m.Path)
		}
		build = append(build, used.Path+"@"+used.Version)
	}
	return build, nil
}
