package install

import (
	"archive/zip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/odecal/odecal/internal/pyenv"
)

// A Wheel is a pinned Python package that holds a library.
type Wheel struct {
	Requirement string // name==version
	SHA256      string // of the wheel, in hexadecimal
	File        string // the library's path within the wheel
}

// Fetch downloads the wheel through pip, so that the user's index settings
// hold, checks it and copies the library into dir. It runs none of the wheel's code.
func (w Wheel) Fetch(ctx context.Context, dir string) error {
	python, err := pyenv.Python()
	if err != nil {
		return err
	}
	download, err := os.MkdirTemp(dir, "download") // the pip of a killed attempt may still be writing to its own
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(download) }() // a leftover only takes up space
	pip := exec.CommandContext(ctx, python, "-m", "pip", "download", "--quiet", "--no-input", "--disable-pip-version-check",
		"--retries=2", "--no-deps", "--only-binary=:all:", "--dest", download, w.Requirement)
	pip.Dir = dir                                               // python -m imports from its working folder
	pip.Env = append(pip.Environ(), "PIP_REQUIRE_VIRTUALENV=0") // as nothing is installed
	pip.WaitDelay = time.Second
	if out, err := pip.CombinedOutput(); err != nil {
		lines := strings.Split(strings.TrimSpace(string(out)), "\n")
		return fmt.Errorf("pip could not download %s (%w: %s); check that %s has pip and can reach its package index",
			w.Requirement, err, lines[len(lines)-1], python)
	}
	files, err := os.ReadDir(download)
	if err != nil || len(files) != 1 {
		return fmt.Errorf("pip did not deliver one wheel for %s", w.Requirement)
	}
	return w.unpack(filepath.Join(download, files[0].Name()), dir)
}

func (w Wheel) unpack(wheel, dir string) error {
	f, err := os.Open(wheel)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	hash := sha256.New()
	size, err := io.Copy(hash, f)
	if err != nil {
		return err
	}
	if sum := hex.EncodeToString(hash.Sum(nil)); sum != w.SHA256 {
		return fmt.Errorf("%s has SHA-256 %s, not %s; check pip's index settings and clear its cache", filepath.Base(wheel), sum, w.SHA256)
	}
	archive, err := zip.NewReader(f, size)
	if err != nil {
		return err
	}
	src, err := archive.Open(w.File)
	if err != nil {
		return err
	}
	defer func() { _ = src.Close() }()
	dst, err := os.Create(filepath.Join(dir, path.Base(w.File)))
	if err != nil {
		return err
	}
	_, err = io.Copy(dst, src)
	return errors.Join(err, dst.Sync(), dst.Close())
}
