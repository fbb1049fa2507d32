package notebooks

import (
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/odecal/odecal/internal/provenance"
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
			"# Lynx & *hare*\n", "$a_1 * b_2 < d$ costs $5 or $6.\n\n",
			"![](my%20plot.png) ![](attachment:a.png) ![](https://example.com/far.png)"]},
		{"cell_type": "raw", "source": "not for the page"},
		{"cell_type": "code", "source": "if a < b { // why", "outputs": [
			{"output_type": "stream", "name": "stdout", "text": ["10%\r100%\n", "\u001b[31m<script>\u001b[0m"]},
			{"output_type": "display_data", "data": {"text/html": "<table></table>", "text/plain": "poorer", "application/json": {}}},
			{"output_type": "display_data", "data": {"image/png": "AAAA\n", "text/plain": "\"x\""}, "metadata": {"image/png": {"width": 300}}}]}]}`))
	must(t, err)
	var out strings.Builder
	must(t, render(&out, nb, record{}, "file", dir))
	_, body, _ := strings.Cut(out.String(), "</style>")
	wantAll(t, out.String(), "<title>Lynx &amp; hare</title>", "default-src 'none'")
	wantAll(t, body, "<msub><mi>b</mi><mn>2</mn></msub>", "</math> costs $5 or $6.",
		`src="data:image/png;base64,YWJj"`, `src="data:image/png;base64,QUJD"`, `<a href="https://example.com/far.png">`,
		`<span class="keyword">if</span> a &lt; b`, "100%\n&lt;script&gt;</pre>", "<table></table>",
		`<img src="data:image/png;base64,AAAA" alt="&#34;x&#34;" width="300">`)
	wantNone(t, body, "not for the page", "poorer", "10%", `src="http`, "<h1>file")

	if err := render(&out, nb, record{}, "file", t.TempDir()); err == nil || !strings.Contains(err.Error(), "cell 1") {
		t.Errorf("with an image missing: %v", err)
	}
	out.Reset()
	must(t, render(&out, &notebook{}, record{}, "a<b", dir))
	wantAll(t, out.String(), "<title>a&lt;b</title>", "<h1>a&lt;b</h1>")
}

func TestFormulas(t *testing.T) {
	formulas := regexp.MustCompile(`(?s)<math( display="block")?>.*?</math>`)
	for source, want := range map[string]string{
		"so $x$ and $$y$$.":                  `<p>so <m> and <m display="block">.</p>`,
		"so\n$$\nx\n=\n- y\n+ z\n$$\n*then*": `<p>so</p> <m display="block"> <p><em>then</em></p>`,
		"- $$x\n  + y$$\n- b":                `<ul> <li><m display="block"> </li> <li>b</li> </ul>`,
		"$$ is dear\n\n# Title":              `$$ is dear <h1>Title</h1>`,
		"`$x$` and \\$y\\$":                  `<p><code>$x$</code> and $y$</p>`,
	} {
		body, err := markdown(source, "", nil)
		if got := strings.Join(strings.Fields(formulas.ReplaceAllString(body, "<m$1>")), " "); got != want || err != nil {
			t.Errorf("%q gives %s, %v; want %s", source, got, err, want)
		}
	}
	body, err := markdown(`$\unheard{<b>}$`, "", nil)
	must(t, err)
	wantAll(t, body, `>\unheard{&lt;b&gt;}</code>`)
}

func TestContentsCodeAndRecord(t *testing.T) {
	nb, err := parse([]byte(`{"nbformat": 4, "cells": [
		{"cell_type": "markdown", "source": "# Title\nopening\n## The [fit](x)\n### \"Q\" & A"},
		{"cell_type": "code", "source": "shown"},
		{"cell_type": "code", "source": "folded", "metadata": {"jupyter": {"source_hidden": true}}},
		{"cell_type": "markdown", "source": "## The fit"}]}`))
	must(t, err)
	entries := []provenance.Entry{{Kind: "file", Data: "<b>.csv", Checksum: "c0ffee"}}
	for seed := range uint64(23) {
		entries = append(entries, provenance.Entry{Kind: "model", Seed: 100 + seed, Backend: "xla:cpu"})
	}
	var out strings.Builder
	must(t, render(&out, nb, record{Versions: []string{"odecal v1"}}.with(entries), "file", ""))
	rest := out.String()
	for _, want := range []string{
		"opening", `<a href="#The-fit">The fit</a>`, `<a href="#%22Q%22-%26-A">`, `<a href="#The-fit-2">`, "</nav>",
		`<h2 id="The-fit">`, `<h3 id="&#34;Q&#34;-&amp;-A">`, `"nb-code" open>`, "shown", `"nb-code">`, "folded", `<h2 id="The-fit-2">`,
		"odecal v1", "&lt;b&gt;.csv", "c0ffee", "<td>119</td>", "xla:cpu", "not listed: 3.",
	} {
		wantAll(t, rest, want)
		_, rest, _ = strings.Cut(rest, want)
	}
	wantNone(t, out.String(), `href="#Title"`, "<td>120</td>")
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
