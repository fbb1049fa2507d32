package browser

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFileIsOfflineAndItsErrorsAreSeen(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("the page reached a server")
	}))
	defer server.Close()
	path := filepath.Join(t.TempDir(), "a page.html")
	page := `<input type="range" oninput="document.title = this.value"><img src="` + server.URL + `/far.png">
		<script>console.log("harmless"); console.error("written"); throw new Error("thrown")</script>`
	if err := os.WriteFile(path, []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	p := Open(t, path)
	p.Slide("input", 7)
	p.Wait(`document.title == "7"`)
	got := strings.Join(p.Errors(), "\n")
	for text, want := range map[string]bool{"written": true, "thrown": true, "far.png": true, "harmless": false} {
		if strings.Contains(got, text) != want {
			t.Errorf("%q is among the errors: %v, want %v\n%s", text, !want, want, got)
		}
	}
}
