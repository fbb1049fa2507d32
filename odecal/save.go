package odecal

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/odecal/odecal/internal/atomicfile"
	"github.com/odecal/odecal/odecal/internal/envelope"
	"github.com/odecal/odecal/odecal/internal/field"
	"github.com/odecal/odecal/odecal/internal/learn"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/smooth"
)

const (
	modelKind, modelFormat         = "model", 1
	selectionKind, selectionFormat = "selection", 1
)

// Save writes the model, with the observations behind it, to a file that every
// later release can open. If it fails, a file already there stays whole.
func (m *Model) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return envelope.Write(w, modelKind, modelFormat, m.c) })
}

// Save writes the selection as [Model.Save] writes a model.
func (s *Selection) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return envelope.Write(w, selectionKind, selectionFormat, s.c) })
}

// A Function is code of the user's own that a file cannot hold: a [Term] or a [Form].
type Function interface{ function() }

func (Term) function() {}
func (Form) function() {}

// Load opens a file written by [Model.Save]. It needs no backend, but it does need
// again the form that was calibrated, or those of the user's terms that the equations use.
func Load(path string, own ...Function) (*Model, error) {
	return load(path, modelKind, modelFormat, func(c *modelContent) (*Model, error) {
		m, err := newModel(c)
		if err != nil {
			return nil, err
		}
		return m, cmp.Or(attach(&c.Result, only[Term](own)), m.attachForm(only[Form](own)))
	})
}

// only returns the functions of one kind.
func only[T Function](functions []Function) []T {
	var out []T
	for _, f := range functions {
		if v, ok := f.(T); ok {
			out = append(out, v)
		} else if p, ok := any(f).(*T); ok && p != nil {
			out = append(out, *p)
		}
	}
	return out
}

// LoadSelection opens a file written by [Selection.Save].
func LoadSelection(path string) (*Selection, error) {
	return load(path, selectionKind, selectionFormat, newSelection)
}

func load[C, R any](path, kind string, format int, build func(*C) (*R, error)) (*R, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // only read
	content := new(C)
	if err := envelope.Read(f, kind, format, content); err != nil {
		return nil, fmt.Errorf("cannot load %s: %w", path, err)
	}
	result, err := build(content)
	if err != nil {
		return nil, fmt.Errorf("cannot load %s: %w", path, err)
	}
	return result, nil
}

var errSizes = errors.New("its sizes disagree")

// checkedLayout returns the layout of stored observations, if it and f are sound.
func checkedLayout(obs stored, order, inputs int, f field.Field) (states.Layout, error) {
	if err := obs.Validate(); err != nil {
		return states.Layout{}, err
	}
	l := states.Layout{Variables: len(obs.Names) - inputs, Order: order, Inputs: inputs}
	if l.Order < 1 || l.Order > smooth.MaxOrder || l.Inputs < 0 || l.Variables < 1 {
		return l, errSizes
	}
	return l, f.Validate(l)
}

// newModel checks that the pieces of a model agree, so that no method can index past one.
func newModel(c *modelContent) (*Model, error) {
	l, err := checkedLayout(c.Observations, c.Order, c.Inputs, field.Field{})
	if err != nil {
		return nil, err
	}
	runs := len(c.Observations.Runs)
	if err := c.Validate(l, runs); err != nil {
		return nil, err
	}
	if len(c.Bandwidths) != len(c.Observations.Names) || slices.ContainsFunc(c.Bandwidths, func(b []float64) bool { return len(b) == 0 }) ||
		len(c.Region) != l.Len() || !learn.Fits(c.Ends, l, runs) {
		return nil, errSizes
	}
	c.Record.note("model", c.Observations.Observations)
	return &Model{c, l}, nil
}

// newSelection does the same for a selection.
func newSelection(c *selectionContent) (*Selection, error) {
	l, err := checkedLayout(c.Observations, c.Order, c.Inputs, field.Field{Parts: c.Parts})
	if err != nil {
		return nil, err
	}
	sources := len(c.Observations.Names)
	outside := func(indices []int, n int) bool {
		return slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= n })
	}
	if len(c.Targets) == 0 || outside(c.Targets, l.Variables) || len(c.Edges) != len(c.Targets) || len(c.Paths) > 0 && len(c.Paths) != len(c.Targets) {
		return nil, errSizes
	}
	for _, row := range c.Edges {
		if len(row) != sources {
			return nil, errSizes
		}
		for _, e := range row {
			if e.Sign < -1 || e.Sign > 1 || outside(e.Alternatives, sources) {
				return nil, errSizes
			}
		}
	}
	for _, p := range c.Paths {
		ragged := slices.ContainsFunc(p.Sizes, func(sizes []float64) bool { return len(sizes) != len(p.Lambdas) })
		if ragged || len(p.Errors) != len(p.Lambdas) || len(p.Sizes) != len(p.Sources) || p.Chosen < 0 || p.Chosen >= max(1, len(p.Lambdas)) {
			return nil, errSizes
		}
	}
	c.Record.note("selection", c.Observations.Observations)
	return &Selection{c}, nil
}
