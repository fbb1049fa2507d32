// Package provenance gathers what the cells of a report read and computed, for
// the report's closing record. Each cell is a process of its own, so they all
// append to one file. Outside a report it does nothing.
package provenance

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Variable is the environment variable that names the file.
const Variable = "ODECAL_PROVENANCE"

// An Entry is a file that was read, or a result.
type Entry struct {
	Kind     string // "file", "curves", "model" or "selection"
	Data     string // the file's name, or the observations in a few words
	Checksum string // SHA-256, of the file or the observations
	Method   string
	Seed     uint64
	Backend  string
}

// Note adds an entry. A failure is a warning on standard error, which the report shows.
func Note(e Entry) {
	if path := os.Getenv(Variable); path != "" {
		warn(add(path, e))
	}
}

// NoteFile adds an entry for a file, under its name without the folder. It
// passes over a pipe, which could not be read again.
func NoteFile(f *os.File) {
	if os.Getenv(Variable) == "" {
		return
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		warn(err)
		return
	}
	h := sha256.New()
	if _, err := io.Copy(h, io.NewSectionReader(f, 0, info.Size())); err != nil {
		warn(err)
		return
	}
	Note(Entry{Kind: "file", Data: filepath.Base(f.Name()), Checksum: fmt.Sprintf("%x", h.Sum(nil))})
}

func add(path string, e Entry) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(f).Encode(e), f.Close()) // one write, so entries do not mix
}

func warn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "warning: the report's record is incomplete:", err)
	}
}

// Read returns the distinct entries in a file, sorted, since parallel work notes them in any order.
func Read(path string) ([]Entry, error) {
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var entries []Entry
	for line := range bytes.Lines(content) {
		var e Entry
		if err := json.Unmarshal(line, &e); err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Method, b.Method), cmp.Compare(a.Data, b.Data),
			cmp.Compare(a.Seed, b.Seed), cmp.Compare(a.Checksum, b.Checksum), cmp.Compare(a.Backend, b.Backend))
	})
	return slices.Compact(entries), nil
}
