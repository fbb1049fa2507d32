package notebooks

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"golang.org/x/mod/modfile"
)

const modulePath = "github.com/odecal/odecal"

// findSource returns the folder of this module's source, which cells are compiled against.
func findSource(ctx context.Context, goTool string) (string, error) {
	if dir := os.Getenv("ODECAL_SOURCE"); dir != "" {
		if !isSource(dir) {
			return "", fmt.Errorf("ODECAL_SOURCE names %s, which is not a clone of odecal", dir)
		}
		return filepath.Abs(dir)
	}
	// Where this file was compiled: a clone, or the module cache. -trimpath hides it.
	if _, file, _, ok := runtime.Caller(0); ok && filepath.IsAbs(file) {
		if dir := filepath.Dir(filepath.Dir(file)); isSource(dir) {
			return dir, nil
		}
	}
	if dir, err := os.Getwd(); err == nil {
		for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			if isSource(dir) {
				return dir, nil
			}
		}
	}
	if version := releasedVersion(); version != "" {
		out, err := goCommand(ctx, goTool, os.TempDir(), "mod", "download", "-json", modulePath+"@"+version).Output()
		var module struct{ Dir string }
		if err == nil && json.Unmarshal(out, &module) == nil && isSource(module.Dir) {
			return module.Dir, nil
		}
	}
	return "", fmt.Errorf("cannot find odecal's source, which cells are compiled against: set ODECAL_SOURCE to a clone of %s", modulePath)
}

func isSource(dir string) bool {
	content, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	return err == nil && modfile.ModulePath(content) == modulePath
}

// releasedVersion returns this module's version if the binary was built from a download of it.
func releasedVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == modulePath && m.Sum != "" {
				return m.Version
			}
		}
	}
	return ""
}

// buildTags returns the tags of this binary, so that one built with noxla builds its cells so too.
func buildTags() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-tags" {
				return s.Value
			}
		}
	}
	return ""
}

// cellModule returns the go.mod and go.sum of a module that requires the one in
// source, and all its dependencies at the same versions.
func cellModule(source string) (mod, sum []byte, err error) {
	name := filepath.Join(source, "go.mod")
	if mod, err = os.ReadFile(name); err != nil {
		return nil, nil, err
	}
	if sum, err = os.ReadFile(filepath.Join(source, "go.sum")); err != nil {
		return nil, nil, err
	}
	file, err := modfile.Parse(name, mod, nil)
	if err != nil {
		return nil, nil, err
	}
	if err := file.AddModuleStmt("notebook"); err != nil {
		return nil, nil, err
	}
	file.AddNewRequire(modulePath, "v0.0.0", false)
	if err := file.AddReplace(modulePath, "", source, ""); err != nil {
		return nil, nil, err
	}
	mod, err = file.Format()
	return mod, sum, err
}
