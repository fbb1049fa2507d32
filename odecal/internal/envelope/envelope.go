// Package envelope wraps a saved result in a versioned, checksummed file.
//
// The file is one line, "odecal KIND VERSION SHA256\n", and then gzipped JSON,
// of which SHA256 is the hexadecimal checksum as it stands in the file.
package envelope

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// maxSize bounds a file's contents, packed and unpacked.
const maxSize = 2 << 30

// ErrDamaged is wrapped by the errors for a file that was cut or altered.
var ErrDamaged = errors.New("the file is damaged; restore it from a copy, or compute it again")

// Write writes v as a file of the given kind and format version.
func Write(w io.Writer, kind string, version int, v any) error {
	var body bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&body, gzip.BestSpeed) // the level is valid
	if err := errors.Join(json.NewEncoder(packer).Encode(v), packer.Close()); err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "odecal %s %d %x\n", kind, version, sha256.Sum256(body.Bytes())); err != nil {
		return err
	}
	_, err := body.WriteTo(w)
	return err
}

// Read decodes into v a file of the given kind, and of a format version up to newest.
func Read(r io.Reader, kind string, newest int, v any) error {
	in := bufio.NewReader(r)
	line, err := in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return err
	}
	words := strings.Split(strings.TrimSuffix(string(line), "\n"), " ")
	if words[0] != "odecal" {
		return fmt.Errorf("this is not an odecal %s file", kind)
	}
	if len(words) < 4 {
		return fmt.Errorf("its first line is cut short: %w", ErrDamaged)
	}
	if words[1] != kind {
		return fmt.Errorf("this file holds a %.20q, not a %s", words[1], kind)
	}
	switch version, err := strconv.Atoi(words[2]); {
	case err != nil || version < 1:
		return fmt.Errorf("it has no format version: %w", ErrDamaged)
	case version > newest:
		return fmt.Errorf("the file has format %d, and this odecal reads up to %d; update odecal", version, newest)
	}
	body, err := io.ReadAll(io.LimitReader(in, maxSize))
	if err != nil {
		return err
	}
	if len(words) > 4 || fmt.Sprintf("%x", sha256.Sum256(body)) != words[3] {
		return fmt.Errorf("its checksum does not match: %w", ErrDamaged)
	}
	unpacker, err := gzip.NewReader(bytes.NewReader(body))
	if err == nil {
		err = json.NewDecoder(io.LimitReader(unpacker, maxSize)).Decode(v)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", err, ErrDamaged)
	}
	return nil
}
