package notebooks

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/internal/atomicfile"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

// analysisText holds the cells of the notebook. Each starts with a line of four dashes and its type.
//
//go:embed page/analysis.txt
var analysisText string

var analysisTemplate = template.Must(template.New("analysis").Funcs(template.FuncMap{
	"go": literal, "code": codeSpan, "lines": strings.Lines,
}).Parse(analysisText))

// AnalysisOptions are the settings of [WriteAnalysis]. They become Go source in
// the notebook, so they can hold no function.
type AnalysisOptions struct {
	Read data.ReadOptions
	Fit  odecal.FitOptions

	// Model, if it is set, is a file in which the notebook saves its model.
	Model string

	// Form, if it has a Text, is calibrated in place of a search for the equation.
	// Of Fit, only Inputs, Steps, Smooth and Seed then apply.
	Form odecal.Form
}

// WriteAnalysis writes a notebook at path that reads the tables together, fits
// an equation, checks it and shows the result. [Report] runs it. The
// tables must be regular files, since every cell reads them again.
//
// It replaces only a notebook that it wrote and nobody has edited since. One
// that was written for the same tables and options, and then edited, stays as
// it is, and kept is true. Any other file of that name is an error.
func WriteAnalysis(path string, tables []string, opts AnalysisOptions) (kept bool, err error) {
	a, err := newAnalysis(filepath.Dir(path), tables, opts)
	if err != nil {
		return false, err
	}
	content, request, err := a.notebook()
	if err != nil {
		return false, err
	}
	existing, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, atomicfile.WriteFile(path, content)
	} else if err != nil {
		return false, err
	}
	switch old, err := parse(existing); {
	case err != nil || old.Metadata.Odecal.Cells == "":
		return false, fmt.Errorf("%s is in the way, and was not written for a table: rename it, or work in another folder", path)
	case old.Metadata.Odecal.Cells == old.checksum():
		return false, atomicfile.WriteFile(path, content)
	case old.Metadata.Odecal.Request == request:
		return true, nil
	}
	return false, fmt.Errorf("%s has your edits, and was written for other tables or flags: report that notebook as it is, or rename it to get a new one", path)
}

// An analysis is what the template needs. Its paths start from the notebook's folder.
type analysis struct {
	AnalysisOptions
	Tables []string
	Smooth odecal.SmoothOptions
	Select odecal.SelectOptions

	Variables int       // with the inputs, and without the covariates
	Smoothed  []string  // the variables that get a curve, or nil for all
	Cutoffs   []float64 // of the backtest, or nil for its own
}

func newAnalysis(dir string, tables []string, opts AnalysisOptions) (*analysis, error) {
	a := &analysis{AnalysisOptions: opts}
	for _, table := range tables {
		if info, err := os.Stat(table); table == "-" || err == nil && !info.Mode().IsRegular() {
			return nil, fmt.Errorf("the table %s is not a regular file, so cells could not read it again", table)
		}
		a.Tables = append(a.Tables, relative(dir, table))
	}
	if a.Model != "" {
		a.Model = relative(dir, a.Model)
		ext := strings.ToLower(filepath.Ext(a.Model))
		if ext == ".html" || ext == extension || slices.Contains(a.Tables, a.Model) {
			return nil, fmt.Errorf("%s is no name for the model's file: give one such as model.odecal", opts.Model)
		}
	}
	obs, err := opts.Read.Read(tables...)
	if err != nil {
		return nil, err
	}
	if err := a.assignRoles(obs); err != nil {
		return nil, err
	}

	a.Cutoffs = affordableCutoffs(obs)

	// The curves and the drivers are those that go with the fit.
	fit := opts.Fit
	a.Smooth = fit.Smooth
	a.Smooth.Order = fit.Order
	if a.Smoothed != nil {
		a.Smooth.Bandwidths = maps.Clone(fit.Smooth.Bandwidths)
		maps.DeleteFunc(a.Smooth.Bandwidths, func(name string, _ []float64) bool {
			return !slices.Contains(a.Smoothed, name)
		})
	}
	a.Select = odecal.SelectOptions{
		Order: fit.Order, Inputs: fit.Inputs, Steps: fit.Steps, Smooth: fit.Smooth, Seed: fit.Seed,
	}
	if fit.Method == odecal.Paper {
		a.Smooth.Method = cmp.Or(a.Smooth.Method, odecal.Paper)
	}
	if fit.Method == odecal.Paper || fit.Method == odecal.GRADE {
		a.Select.Method = fit.Method
	}
	for target, allowed := range fit.Drivers {
		if a.Select.Forbid == nil {
			a.Select.Forbid = map[string][]string{}
		}
		a.Select.Forbid[target] = without(slices.Concat(obs.Names, without(fit.Inputs, obs.Names)), allowed)
	}
	return a, nil
}

// assignRoles tells the variables from the inputs, as [odecal.Fit] does.
func (a *analysis) assignRoles(obs *series.Observations) error {
	fit := a.Fit
	measured := fit.Inputs
	if clock := obs.Clock.Label(); !slices.Contains(obs.Names, clock) {
		measured = without(measured, []string{clock})
	}
	if _, err := obs.Indices(measured...); err != nil {
		return fmt.Errorf("inputs: %w", err)
	}
	if _, err := obs.Indices(fit.Steps...); err != nil {
		return fmt.Errorf("steps: %w", err)
	}
	// A column that another option treats as a variable is one, even if it never changes.
	named := slices.Concat(fit.NonNegative, slices.Concat(fit.Conserved...), slices.Collect(maps.Keys(fit.Drivers)))
	covariates := without(obs.Covariates(), named)
	if len(without(obs.Names, slices.Concat(fit.Inputs, fit.Steps, covariates))) == 0 {
		return errors.New("every variable is an input, so there is no equation to learn")
	}
	a.Variables = len(without(obs.Names, covariates)) + len(fit.Inputs) - len(measured)
	if smoothed := without(obs.Names, slices.Concat(covariates, fit.Steps)); len(smoothed) < len(obs.Names) {
		a.Smoothed = smoothed
	}
	return nil
}

// without returns the names that are not among the others.
func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// affordableCutoffs returns one, at four fifths of the times, for data so large
// that a fit takes long. Otherwise it returns nil.
func affordableCutoffs(obs *series.Observations) []float64 {
	const manyVariables, manyMeasurements = 8, 10_000
	if len(obs.Names) <= manyVariables && obs.Len() <= manyMeasurements {
		return nil
	}
	var all series.Run
	for _, run := range obs.Runs {
		all.Series = append(all.Series, run.Series...)
	}
	times := all.Times()
	return []float64{times[(len(times)-1)*4/5]}
}

// Calibrate returns the options for a form.
func (a *analysis) Calibrate() odecal.CalibrateOptions {
	return odecal.CalibrateOptions{Inputs: a.Fit.Inputs, Steps: a.Fit.Steps, Smooth: a.Fit.Smooth, Seed: a.Fit.Seed}
}

// FileName returns the name of the first table.
func (a *analysis) FileName() string { return filepath.Base(a.Tables[0]) }

// relative returns the way to path from dir. A path outside dir stays absolute, as ".." would not survive a link.
func relative(dir, path string) string {
	if dir == "." && !filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	dir, _ = filepath.Abs(dir) // these fail only without a current folder, as reading the table then will
	path, _ = filepath.Abs(path)
	if rel, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(rel) {
		return rel
	}
	return path
}

// notebook returns the file, and the checksum of what was asked for.
func (a *analysis) notebook() (content []byte, request string, err error) {
	asked, err := literal(a.AnalysisOptions)
	if err != nil {
		return nil, "", fmt.Errorf("in the options: %w", err)
	}
	request = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %s", a.Tables, asked)))
	var out strings.Builder
	if err := analysisTemplate.Execute(&out, a); err != nil {
		return nil, "", err
	}
	type object = map[string]any
	var nb notebook
	var cells []object
	for i, part := range strings.Split("\n"+out.String(), "\n---- ")[1:] { // users' text holds no line break by now
		kind, source, _ := strings.Cut(strings.TrimSpace(part), "\n")
		nb.Cells = append(nb.Cells, cell{Type: kind, Source: text(source)})
		c := object{
			"cell_type": kind,
			"id":        fmt.Sprint("cell-", i+1),
			"metadata":  object{},
			"source":    slices.Collect(strings.Lines(source)),
		}
		if kind == "code" {
			c["outputs"], c["execution_count"] = []any{}, nil
		}
		cells = append(cells, c)
	}
	content, err = json.MarshalIndent(object{"nbformat": 4, "nbformat_minor": 5, "cells": cells, "metadata": object{
		"kernelspec":    object{"display_name": "Go (gonb)", "language": "go", "name": "gonb"},
		"language_info": object{"file_extension": ".go", "mimetype": "text/x-go", "name": "go"},
		"odecal":        object{"fold": true, "cells": nb.checksum(), "request": request},
	}}, "", " ")
	return append(content, '\n'), request, err
}

// checksum covers what a person writes in a notebook, and not what running or saving it changes.
func (nb *notebook) checksum() string {
	h := sha256.New()
	_, _ = fmt.Fprintf(h, "%q\n", nb.Metadata.Title) // a hash is always writable
	for _, c := range nb.Cells {
		_, _ = fmt.Fprintf(h, "%q %q %q %v\n", c.Type, c.Source, c.Metadata.Tags, c.Metadata.Jupyter.Hidden)
	}
	return fmt.Sprintf("%x", h.Sum(nil))
}
