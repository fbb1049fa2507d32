package data

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/odecal/odecal/internal/provenance"
	"github.com/odecal/odecal/internal/testenv"
	"github.com/odecal/odecal/internal/userdir"
)

func TestCOVID(t *testing.T) {
	dir := testenv.DataDir(t)
	t.Setenv("ODECAL_DATA_DIR", dir)
	obs, err := COVID(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if !strings.HasSuffix(obs.String(), "from 2020-03-23 to 2021-05-07") || len(obs.Names) != 50 || obs.Len() != 50*411 {
		t.Fatalf("got %v", obs)
	}
	if slices.Contains(obs.Names, "District of Columbia") || slices.Contains(obs.Names, "Guam") {
		t.Errorf("not all are states: %v", obs.Names)
	}
	text, err := os.ReadFile(filepath.Join(dir, covidFile.path))
	if err != nil {
		t.Fatal(err)
	}
	total := func(date, state string) (cases float64) {
		_, rest, _ := strings.Cut(string(text), date+","+state+",")
		if _, err := fmt.Sscanf(rest, "%d,%f", new(int), &cases); err != nil {
			t.Fatal(date, state, err)
		}
		return cases
	}
	for j, state := range obs.Names {
		for day, date := range map[int]string{0: "2020-03-23", 284: "2021-01-01", 410: "2021-05-07"} {
			if got, want := obs.Runs[0].Series[j].Values[day], total(date, state)-total("2020-03-22", state); got != want {
				t.Errorf("%s on %s: got %v, want %v", state, date, got, want)
			}
		}
	}
}

// servedFile returns a file that holds "counts" on a local server, with an empty cache folder.
func servedFile(t *testing.T, status int, body string) (publicFile, *atomic.Int32) {
	t.Setenv("ODECAL_DATA_DIR", "")
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	return publicFile{"a/b.csv", server.URL, fmt.Sprintf("%x", sha256.Sum256([]byte("counts")))}, &requests
}

func TestDownloadsOnce(t *testing.T) {
	f, requests := servedFile(t, http.StatusOK, "counts")
	load := func(wantRequests int32, wantWarnings int) {
		t.Helper()
		text, warnings, err := f.load(t.Context())
		if string(text) != "counts" || len(warnings) != wantWarnings || requests.Load() != wantRequests {
			t.Fatalf("got %q, %v, %v after %d requests", text, warnings, err, requests.Load())
		}
	}
	load(1, 0)
	load(1, 0)
	dir, _ := userdir.Dir()
	if err := f.save(filepath.Join(dir, "data"), []byte("damaged")); err != nil {
		t.Fatal(err)
	}
	load(2, 0)
	load(2, 0)
	t.Setenv("HOME", os.DevNull)
	t.Setenv("XDG_CACHE_HOME", os.DevNull)
	load(3, 1)
}

func TestBadDownloadIsNotKept(t *testing.T) {
	for status, want := range map[int]string{http.StatusOK: "SHA-256", http.StatusNotFound: "404"} {
		f, _ := servedFile(t, status, "other")
		if _, _, err := f.load(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		dir, _ := userdir.Dir()
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("status %d left a folder", status)
		}
	}
}

func TestLocalFolderNeverDownloads(t *testing.T) {
	f, requests := servedFile(t, http.StatusOK, "counts")
	dir := t.TempDir()
	t.Setenv("ODECAL_DATA_DIR", dir)
	for _, want := range []string{"no such file", "SHA-256"} {
		if _, _, err := f.load(t.Context()); err == nil || !strings.Contains(err.Error(), want) || requests.Load() > 0 {
			t.Errorf("got %v after %d requests, want %q", err, requests.Load(), want)
		}
		if err := f.save(dir, []byte("other")); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAPublicFileIsRecorded(t *testing.T) {
	record := filepath.Join(t.TempDir(), "record")
	t.Setenv(provenance.Variable, record)
	f, _ := servedFile(t, http.StatusOK, "counts")
	if _, _, err := f.load(t.Context()); err != nil {
		t.Fatal(err)
	}
	if entries, err := provenance.Read(record); len(entries) != 1 || entries[0].Checksum != f.sha256 {
		t.Errorf("the record holds %v, error %v", entries, err)
	}
}
