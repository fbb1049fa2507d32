// Package checkpoint saves the finished pieces of a long computation in a folder.
//
// Processes on several machines share the folder without locks: a piece appears
// whole or not at all, and one that is damaged counts as missing.
package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/odecal/odecal/internal/atomicfile"
	"github.com/odecal/odecal/internal/cache"
)

const manifestName = "odecal-checkpoint.json"

// A Folder holds the pieces of one computation.
type Folder struct {
	dir      string
	manifest []byte
}

// Open returns the folder of the computation that the identity describes, as
// this build of odecal does it. It fails if dir holds another's. It writes nothing.
// The identity's keys complete the sentence "its … differs".
func Open(dir string, identity map[string]string) (*Folder, error) {
	if dir == "" {
		return nil, errors.New("name a folder for the results")
	}
	code, err := cache.Code()
	if err != nil {
		return nil, fmt.Errorf("cannot save results that another run could trust: %w", err)
	}
	identity = maps.Clone(identity)
	identity["build of odecal"] = code
	manifest, err := json.MarshalIndent(identity, "", "\t")
	if err != nil {
		return nil, err
	}
	f := &Folder{dir, append(manifest, '\n')}
	saved, err := os.ReadFile(filepath.Join(dir, manifestName))
	switch {
	case errors.Is(err, fs.ErrNotExist) || bytes.Equal(saved, f.manifest):
		return f, nil
	case err != nil:
		return nil, fmt.Errorf("cannot read the results' folder: %w", err)
	}
	return nil, fmt.Errorf("%s holds other results: %s; name another folder, or delete that one", dir, difference(saved, identity))
}

func difference(manifest []byte, identity map[string]string) string {
	var saved map[string]string
	if json.Unmarshal(manifest, &saved) != nil {
		return "its " + manifestName + " is damaged"
	}
	keys := slices.Sorted(maps.Keys(identity))
	if slices.Equal(keys, slices.Sorted(maps.Keys(saved))) {
		for _, key := range keys {
			if saved[key] != identity[key] {
				return fmt.Sprintf("its %s differs (%.40q, and now %.40q)", key, saved[key], identity[key])
			}
		}
	}
	return "they are of another kind"
}

// Create makes the folder if need be, and marks it as this computation's.
func (f *Folder) Create() error {
	if err := os.MkdirAll(filepath.Join(f.dir, "results"), 0o777); err != nil {
		return fmt.Errorf("cannot make the results' folder: %w", err)
	}
	path := filepath.Join(f.dir, manifestName)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	return write(path, f.manifest)
}

// path depends on the identity too, so that two computations that begin in an
// empty folder at the same moment still cannot read each other's pieces.
func (f *Folder) path(name string) string {
	return filepath.Join(f.dir, "results", fmt.Sprintf("%.16x", f.checksum(name, nil)))
}

func (f *Folder) checksum(name string, content []byte) []byte {
	h := sha256.New()
	_, _ = fmt.Fprintf(h, "%q%q", f.manifest, name) // a hash cannot fail
	h.Write(content)
	return h.Sum(nil)
}

// Save stores a piece under a name, which may be any text. The folder must have been created.
func (f *Folder) Save(name string, piece any) error {
	var b bytes.Buffer
	if err := gob.NewEncoder(&b).Encode(piece); err != nil {
		return err
	}
	return write(f.path(name), append(f.checksum(name, b.Bytes()), b.Bytes()...))
}

// Load reads the named piece into a pointer, and reports whether there is one.
// With a nil pointer it only checks.
func (f *Folder) Load(name string, piece any) (bool, error) {
	file, err := os.ReadFile(f.path(name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, fmt.Errorf("cannot read a saved result: %w", err)
	}
	if len(file) < sha256.Size || !bytes.Equal(file[:sha256.Size], f.checksum(name, file[sha256.Size:])) {
		return false, nil
	}
	if piece == nil {
		return true, nil
	}
	return true, gob.NewDecoder(bytes.NewReader(file[sha256.Size:])).Decode(piece)
}

func write(path string, content []byte) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
