package notebooks

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// startLab returns the address and token of a new server, and a function that stops it.
func startLab(t *testing.T, dir string) (host, token string, stop func() error) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	log, logWriter := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		ended <- Lab(ctx, dir, LabOptions{NoBrowser: true, Log: logWriter})
		_ = logWriter.Close()
	}()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-ended
	})
	t.Cleanup(func() { _ = stop() }) // the test has the error, or has failed
	address := regexp.MustCompile(`http://(127\.0\.0\.1:\d+)/lab\?token=(\w+)`)
	var match []string
	var seen strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(log, &seen)); match == nil && lines.Scan(); {
		match = address.FindStringSubmatch(lines.Text())
	}
	if match == nil {
		t.Fatalf("Lab ended with %v and no address:\n%s", stop(), &seen)
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	for range 600 { // Jupyter prints its address just before it listens
		if conn, err := net.Dial("tcp", match[1]); err == nil {
			_ = conn.Close()
			return match[1], match[2], stop
		}
		time.Sleep(100 * time.Millisecond)
	}
	t.Fatalf("nothing listens at %s", match[1])
	return "", "", nil
}

func TestLab(t *testing.T) {
	needKernel(t)
	host, token, stop := startLab(t, filepath.Join(t.TempDir(), "my notebooks"))
	call := func(method, path, token string, want int) string {
		t.Helper()
		req, err := http.NewRequestWithContext(t.Context(), method, "http://"+host+path, nil)
		must(t, err)
		req.Header.Set("Authorization", "token "+token)
		resp, err := http.DefaultClient.Do(req)
		must(t, err)
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		must(t, err)
		if resp.StatusCode != want {
			t.Errorf("%s %s: status %d, want %d", method, path, resp.StatusCode, want)
		}
		return string(body)
	}
	call("GET", "/api/contents", "wrong", http.StatusForbidden)
	wantAll(t, call("GET", "/api/contents", token, http.StatusOK), "tour.ipynb")
	wantAll(t, call("POST", "/api/kernels", token, http.StatusCreated), `"gonb"`)
	wantAll(t, call("GET", "/lab", token, http.StatusOK), "apputils-extension:announcements", `"can_install": false`)

	must(t, stop())
	if conn, err := net.Dial("tcp", host); err == nil {
		_ = conn.Close()
		t.Error("the server outlived Lab")
	}
}

func TestCopyBuiltInKeepsTheUsersFiles(t *testing.T) {
	dir := t.TempDir()
	tour := filepath.Join(dir, "tour.ipynb")
	must(t, copyBuiltIn(dir))
	if read(t, tour) != read(t, "tour.ipynb") {
		t.Error("the copy differs from the tour")
	}
	must(t, os.WriteFile(tour, []byte("edited"), 0o600))
	must(t, copyBuiltIn(dir))
	if got := read(t, tour); got != "edited" {
		t.Errorf("the user's notebook now starts %.20q", got)
	}
}
