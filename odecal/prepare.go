package odecal

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/odecal/odecal/gomlxmodel"
	"github.com/odecal/odecal/internal/cache"
	"github.com/odecal/odecal/odecal/series"
	"github.com/odecal/odecal/odecal/smooth"
)

// prepare checks what every entry point needs, and returns a copy of obs that
// the caller's later edits cannot reach.
func prepare(obs *series.Observations, order int) (*series.Observations, error) {
	if err := obs.Validate(); err != nil {
		return nil, err
	}
	if order < 0 || order > smooth.MaxOrder {
		return nil, fmt.Errorf("order %d is outside 1 to %d", order, smooth.MaxOrder)
	}
	return cloneObservations(obs), nil
}

func cloneObservations(obs *series.Observations) *series.Observations {
	out := &series.Observations{Names: slices.Clone(obs.Names), Units: maps.Clone(obs.Units), Clock: obs.Clock, Warnings: slices.Clone(obs.Warnings)}
	for _, run := range obs.Runs {
		copied := series.Run{Name: run.Name, Series: make([]series.Series, len(run.Series))}
		for j, s := range run.Series {
			copied.Series[j].Values = slices.Clone(s.Values)
			if j > 0 && slices.Equal(s.Times, run.Series[j-1].Times) {
				copied.Series[j].Times = copied.Series[j-1].Times
			} else {
				copied.Series[j].Times = slices.Clone(s.Times)
			}
		}
		out.Runs = append(out.Runs, copied)
	}
	return out
}

// columnNames returns the names of derivatives from to to of the variables, lowest derivative first.
func columnNames(names []string, from, to int) []string {
	var columns []string
	for k := from; k <= to; k++ {
		for _, name := range names {
			columns = append(columns, series.Derivative(name, k))
		}
	}
	return columns
}

// distinctColumns rejects a variable that is named like another's derivative.
func distinctColumns(columns []string) error {
	seen := make(map[string]bool, len(columns))
	for _, name := range columns {
		if seen[name] {
			return fmt.Errorf("%q names both a variable and the derivative of another; rename the variable", name)
		}
		seen[name] = true
	}
	return nil
}

// cached returns the stored result for key, or computes it. Trouble with the cache comes back as warnings.
func cached[T any](ctx context.Context, key cache.Key, compute func() (T, error)) (T, []string, error) {
	encode := func(v T) ([]byte, error) {
		var b bytes.Buffer
		err := gob.NewEncoder(&b).Encode(v)
		return b.Bytes(), err
	}
	decode := func(data []byte) (v T, err error) {
		err = gob.NewDecoder(bytes.NewReader(data)).Decode(&v)
		return v, err
	}
	v, warning, err := cache.Do(ctx, key, encode, decode, compute)
	if warning == "" {
		return v, nil, err
	}
	return v, []string{warning}, err
}

// backendKey identifies the backend for the cache. It opens one only for a method that is sure to need it.
func backendKey(ctx context.Context, method Method) string {
	if method == Paper || method == Network {
		if name, _, err := gomlxmodel.Backend(ctx); err == nil { // training reports the error
			return name
		}
	}
	return os.Getenv("GOMLX_BACKEND")
}

// notes gathers warnings about variables or runs, so that a thousand alike read as one.
type notes struct {
	messages []string
	subjects map[string][]string
}

func (n *notes) add(subject, message string) {
	if n.subjects == nil {
		n.subjects = map[string][]string{}
	}
	if n.subjects[message] == nil {
		n.messages = append(n.messages, message)
	}
	if !slices.Contains(n.subjects[message], subject) {
		n.subjects[message] = append(n.subjects[message], subject)
	}
}

func (n *notes) warnings() []string {
	var out []string
	for _, message := range n.messages {
		out = append(out, some(n.subjects[message])+": "+message)
	}
	return out
}

// some lists the first few names.
func some(names []string) string {
	const most = 5
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
}

// withWarnings appends a line for each warning to a summary.
func withWarnings(summary string, warnings []string) string {
	lines := []string{strings.TrimRight(summary, "\n")}
	for _, w := range warnings {
		lines = append(lines, "warning: "+w)
	}
	return strings.Join(lines, "\n")
}
