package notebooks

import (
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func wantAll(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, got)
		}
	}
}

func wantNone(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(got, part) {
			t.Errorf("%q should not be in:\n%.3000s", part, got)
		}
	}
}

func TestRender(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "my plot.png"), []byte("abc"), 0o600))
	nb, err := parse([]byte(`{"nbformat": 4, "cells": [
		{"cell_type": "markdown", "attachments": {"a.png": {"image/png": "QUJD"}}, "source": [
			"# Lynx & *hare*\n", "$a_1 * b_2 * \\{c\\} < d$ costs $5 or $6.\n\n", "$$\nx' = 1 \\\\\ny' = 2\n$$\n\n",
			"![](my%20plot.png) ![](attachment:a.png) ![](https://example.com/far.png)"]},
		{"cell_type": "raw", "source": "not for the page"},
		{"cell_type": "code", "source": "if a < b { // why", "outputs": [
			{"output_type": "stream", "name": "stdout", "text": ["10%\r100%\n", "\u001b[31m<script>\u001b[0m"]},
			{"output_type": "display_data", "data": {"text/html": "<table></table>", "text/plain": "poorer", "application/json": {}}},
			{"output_type": "display_data", "data": {"image/png": "AAAA\n", "text/plain": "\"x\""}, "metadata": {"image/png": {"width": 300}}}]}]}`))
	must(t, err)
	var out strings.Builder
	must(t, render(&out, nb, "file", dir))
	_, body, _ := strings.Cut(out.String(), "</style>")
	wantAll(t, out.String(), "<title>Lynx &amp; hare</title>", "default-src 'none'")
	wantAll(t, body, `>a_1 * b_2 * \{c\} &lt; d</code> costs $5 or $6.`, "= 1 \\\\\ny",
		`src="data:image/png;base64,YWJj"`, `src="data:image/png;base64,QUJD"`, `<a href="https://example.com/far.png">`,
		`<span class="keyword">if</span> a &lt; b`, "100%\n&lt;script&gt;</pre>", "<table></table>",
		`<img src="data:image/png;base64,AAAA" alt="&#34;x&#34;" width="300">`)
	wantNone(t, body, "not for the page", "poorer", "10%", `src="http`, "<h1>file")

	if err := render(&out, nb, "file", t.TempDir()); err == nil || !strings.Contains(err.Error(), "cell 1") {
		t.Errorf("with an image missing: %v", err)
	}
	out.Reset()
	must(t, render(&out, &notebook{}, "a<b", dir))
	wantAll(t, out.String(), "<title>a&lt;b</title>", "<h1>a&lt;b</h1>")
}

func TestHighlightKeepsTheCode(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"%%", "\n", "//", "/*", "*/", `"`, "`", "'", `\`, "func", " ", "1e", "<b>", "&lt;", "é", "!"})
	rapid.Check(t, func(t *rapid.T) {
		code := strings.Join(rapid.SliceOf(pieces).Draw(t, "code"), "")
		if got := html.UnescapeString(anyTag.ReplaceAllString(highlight(code), "")); got != code {
			t.Fatalf("%q shows as %q", code, got)
		}
	})
}
