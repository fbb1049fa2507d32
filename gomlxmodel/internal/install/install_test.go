package install

import (
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/odecal/odecal/internal/pyenv"
	"github.com/odecal/odecal/internal/testenv"
)

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644)); err != nil {
		t.Fatal(err)
	}
}

// localWheel makes a wheel, and points pip at it and at no index.
func localWheel(t *testing.T) Wheel {
	t.Helper()
	python, err := pyenv.Python()
	testenv.Need(t, err == nil && exec.CommandContext(t.Context(), python, "-m", "pip", "--version").Run() == nil, "Python with pip is missing")
	var buf bytes.Buffer
	archive := zip.NewWriter(&buf)
	for name, text := range map[string]string{
		"demo/lib.so":                 "library",
		"demo-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: demo\nVersion: 1.0\n",
		"demo-1.0.dist-info/WHEEL":    "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
	} {
		f, err := archive.Create(name)
		if err == nil {
			_, err = f.Write([]byte(text))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	links := t.TempDir()
	write(t, filepath.Join(links, "demo-1.0-py3-none-any.whl"), buf.Bytes())
	t.Setenv("PIP_NO_INDEX", "1")
	t.Setenv("PIP_REQUIRE_VIRTUALENV", "true")
	t.Setenv("PIP_FIND_LINKS", links)
	return Wheel{Requirement: "demo==1.0", SHA256: fmt.Sprintf("%x", sha256.Sum256(buf.Bytes())), File: "demo/lib.so"}
}

func TestWheel(t *testing.T) {
	good := localWheel(t)
	altered, absent := good, good
	altered.SHA256, absent.Requirement = strings.Repeat("0", 64), "demo==2.0"
	dir := filepath.Join(t.TempDir(), "demo")
	for want, w := range map[string]Wheel{"has SHA-256 " + good.SHA256: altered, "pip could not download demo==2.0": absent} {
		_, err := Plugin{Pattern: "lib.so", Fetch: w.Fetch}.pathIn(t.Context(), dir)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
		if _, err := os.Stat(dir); err == nil {
			t.Error("a failed installation left its folder")
		}
	}
	path, err := Plugin{Pattern: "lib.so", Fetch: good.Fetch}.pathIn(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	if data, err := os.ReadFile(path); string(data) != "library" {
		t.Errorf("installed %q, error %v", data, err)
	}
}

func countingPlugin(fetches *atomic.Int32) Plugin {
	return Plugin{Pattern: "*.so", Fetch: func(_ context.Context, dir string) error {
		fetches.Add(1)
		return os.WriteFile(filepath.Join(dir, "lib.so"), []byte("whole"), 0o644)
	}}
}

func TestRivalsInstallOnceOverAKilledAttempt(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "odd [name]")
	write(t, filepath.Join(dir, "lib.so"), []byte("wh"))
	var fetches atomic.Int32
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			path, err := countingPlugin(&fetches).pathIn(t.Context(), dir)
			if data, _ := os.ReadFile(path); err != nil || string(data) != "whole" {
				t.Errorf("installed %q, error %v", data, err)
			}
		})
	}
	if wg.Wait(); fetches.Load() != 1 {
		t.Errorf("%d downloads", fetches.Load())
	}
	if err := os.Remove(filepath.Join(dir, "lib.so")); err != nil {
		t.Fatal(err)
	}
	if _, err := countingPlugin(&fetches).pathIn(t.Context(), dir); err != nil || fetches.Load() != 2 {
		t.Errorf("a deleted library was not installed afresh (error %v)", err)
	}
}

func TestWaitingForTheLockCanBeCancelled(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "demo")
	lock := flock.New(dir + ".lock")
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lock.Unlock() }()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := countingPlugin(new(atomic.Int32)).pathIn(ctx, dir); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("error %v", err)
	}
}

func TestNoAutoInstall(t *testing.T) {
	t.Setenv("GOMLX_NO_AUTO_INSTALL", "1")
	var fetches atomic.Int32
	if _, err := countingPlugin(&fetches).pathIn(t.Context(), t.TempDir()); err == nil || fetches.Load() != 0 {
		t.Errorf("%d downloads, error %v", fetches.Load(), err)
	}
}

func TestTwoProcessesInstallAfterOneWasKilled(t *testing.T) {
	if content, dir, ok := strings.Cut(testenv.Role(), " "); ok {
		path, err := Plugin{Pattern: "*.so", Fetch: func(_ context.Context, dir string) error {
			write(t, filepath.Join(dir, "lib.so"), []byte(content))
			if content == "half" {
				testenv.Die()
			}
			return os.Mkdir(dir+".fetched", 0o755) // fails the second time
		}}.pathIn(t.Context(), dir)
		if data, _ := os.ReadFile(path); err != nil || string(data) != "whole" {
			t.Errorf("installed %q, error %v", data, err)
		}
		return
	}
	dir := filepath.Join(t.TempDir(), "demo")
	testenv.WantKilled(t, testenv.Child(t, "half "+dir))
	testenv.Together(t, testenv.Child(t, "whole "+dir), testenv.Child(t, "whole "+dir))
}
