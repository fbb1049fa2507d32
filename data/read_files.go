package data

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/odecal/odecal/odecal/series"
)

// A file is one of the sources that Read combines.
type file struct {
	path     string
	obs      *series.Observations
	labelled bool // it names its runs, or has blocks
}

func combine(files []file) (*series.Observations, error) {
	if len(files) == 1 {
		return files[0].obs, nil
	}
	parts, paths := make([]*series.Observations, len(files)), make([]string, len(files))
	seen, shared := map[string]bool{}, false
	for i, f := range files {
		parts[i], paths[i] = f.obs, describe(f.path)
		for _, name := range f.obs.Names {
			shared, seen[name] = shared || seen[name], true
		}
		for k, warning := range f.obs.Warnings {
			f.obs.Warnings[k] = paths[i] + ": " + warning
		}
	}
	merge := series.Join
	if shared {
		merge = series.Stack
		nameRuns(files)
	}
	all, err := merge(parts...)
	if err != nil {
		return nil, fmt.Errorf("combining %s: %w", strings.Join(paths, ", "), err)
	}
	for i, part := range parts {
		if a, b := all.Clock, part.Clock; a.Zoned != b.Zoned || !strings.EqualFold(a.Label(), b.Label()) {
			all.Warnings = append(all.Warnings, fmt.Sprintf("the times of %s (%q) and %s (%q) differ in name or zone, and were taken to be on one clock", paths[0], a.Label(), paths[i], b.Label()))
		}
		switch {
		case shared && len(part.Names) < len(all.Names):
			all.Warnings = append(all.Warnings, fmt.Sprintf("the files were read as separate runs, but %s has only %d of their %d variables", paths[i], len(part.Names), len(all.Names)))
		case !shared && len(part.Runs) < len(all.Runs):
			all.Warnings = append(all.Warnings, fmt.Sprintf("the files were read as variables of the same runs, but %s has only %d of their %d runs", paths[i], len(part.Runs), len(all.Runs)))
		}
	}
	return all, nil
}

// nameRuns names a file's only run after the file, and puts the file's name
// before labels of its own if any label is in two files.
func nameRuns(files []file) {
	seen, clash := map[string]bool{}, false
	for _, f := range files {
		if !f.labelled {
			f.obs.Runs[0].Name = stem(f.path)
		}
		for _, run := range f.obs.Runs {
			clash, seen[run.Name] = clash || seen[run.Name], true
		}
	}
	for _, f := range files {
		if clash && f.labelled {
			for r := range f.obs.Runs {
				f.obs.Runs[r].Name = stem(f.path) + "/" + f.obs.Runs[r].Name
			}
		}
	}
}

func stem(path string) string {
	name := strings.TrimSuffix(filepath.Base(describe(path)), ".gz")
	return strings.TrimSuffix(name, filepath.Ext(name))
}
