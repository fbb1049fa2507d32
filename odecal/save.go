package odecal

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/odecal/odecal/internal/atomicfile"
	"github.com/odecal/odecal/odecal/internal/envelope"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/smooth"
)

const (
	modelKind   = "model"
	modelFormat = 1
)

// Save writes the model, with the observations behind it, to a file that every
// later release can open. If it fails, a file already there stays whole.
func (m *Model) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return envelope.Write(w, modelKind, modelFormat, m.c) })
}

// Load opens a file written by [Model.Save]. It needs no backend.
func Load(path string) (*Model, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // only read
	m, err := readModel(f)
	if err != nil {
		return nil, fmt.Errorf("cannot load %s: %w", path, err)
	}
	return m, nil
}

func readModel(r io.Reader) (*Model, error) {
	var c modelContent
	if err := envelope.Read(r, modelKind, modelFormat, &c); err != nil {
		return nil, err
	}
	m, err := newModel(&c)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", err, envelope.ErrDamaged)
	}
	return m, nil
}

// newModel checks that the parts of a model agree, so that no method can index past one.
func newModel(c *modelContent) (*Model, error) {
	if err := c.Observations.Validate(); err != nil {
		return nil, err
	}
	names := len(c.Observations.Names)
	l := states.Layout{Variables: names - c.Inputs, Order: c.Order, Inputs: c.Inputs}
	if l.Order < 1 || l.Order > smooth.MaxOrder || l.Inputs < 0 || l.Variables < 1 || len(c.Variables) != names || len(c.Region) != l.Len() {
		return nil, errors.New("the model's sizes disagree")
	}
	for _, s := range c.Starts {
		if s.Run < 0 || s.Run >= len(c.Observations.Runs) || len(s.State) != l.States() {
			return nil, errors.New("a starting state does not fit the model")
		}
	}
	if err := c.Network.Validate(); err != nil {
		return nil, err
	}
	if in, out := c.Network.Dims(); in != l.Len() || out != l.Variables {
		return nil, errors.New("the network does not fit the model")
	}
	return &Model{c, l}, nil
}
