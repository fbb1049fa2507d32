package notebooks

import (
	"fmt"
	"html"
	"mime"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	gfm "github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	htmlrenderer "github.com/yuin/goldmark/renderer/html"
	mdtext "github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// HTML in a text cell is kept, as in Jupyter: its author also writes the code that we run.
var converter = goldmark.New(
	goldmark.WithExtensions(gfm.GFM),
	goldmark.WithParserOptions(parser.WithInlineParsers(util.Prioritized(formulaParser{}, 150))),
	goldmark.WithRendererOptions(htmlrenderer.WithUnsafe()),
)

var (
	firstHeading = regexp.MustCompile(`(?s)<h1\b[^>]*>(.*?)</h1>`)
	anyTag       = regexp.MustCompile(`<[^>]*>`)
	imageTag     = regexp.MustCompile(`(<img\b[^>]*?\ssrc=)("[^"]*"|'[^']*')[^>]*>`)
)

// markdown returns a text cell as HTML with its images inside, and the words of
// its first top-level heading. An image on the network becomes a link.
func markdown(source, dir string, attachments map[string]bundle) (body, heading string, err error) {
	var out strings.Builder
	if err := converter.Convert([]byte(source), &out); err != nil {
		return "", "", err
	}
	if m := firstHeading.FindStringSubmatch(out.String()); m != nil {
		heading = html.UnescapeString(anyTag.ReplaceAllString(m[1], ""))
	}
	body = imageTag.ReplaceAllStringFunc(out.String(), func(tag string) string {
		m := imageTag.FindStringSubmatch(tag)
		address := html.UnescapeString(m[2][1 : len(m[2])-1])
		if strings.HasPrefix(address, "data:") {
			return tag
		}
		if strings.Contains(address, "://") || strings.HasPrefix(address, "//") {
			return fmt.Sprintf(`<a href="%[1]s">%[1]s</a>`, html.EscapeString(address))
		}
		image, failed := localImage(address, dir, attachments)
		if failed != nil {
			err = failed
		}
		return m[1] + `"` + html.EscapeString(image) + `"` + tag[len(m[1])+len(m[2]):]
	})
	return body, heading, err
}

// localImage returns an attachment or a file as a data URL.
func localImage(address, dir string, attachments map[string]bundle) (string, error) {
	if unescaped, err := url.PathUnescape(address); err == nil {
		address = unescaped
	}
	if name, ok := strings.CutPrefix(address, "attachment:"); ok {
		if image := attachments[name].image(); image != "" {
			return image, nil
		}
		return "", fmt.Errorf("no image named %s is attached", name)
	}
	if !filepath.IsAbs(address) {
		address = filepath.Join(dir, address)
	}
	kind := mime.TypeByExtension(filepath.Ext(address))
	if !strings.HasPrefix(kind, "image/") {
		return "", fmt.Errorf("%s is not an image", address)
	}
	content, err := os.ReadFile(address)
	if err != nil {
		return "", fmt.Errorf("cannot read an image: %w", err)
	}
	return dataURL(kind, content), nil
}

// formulaParser keeps TeX between dollar signs as it was typed, where Markdown
// would take its backslashes, stars and underscores for marks of its own.
type formulaParser struct{}

var formula = regexp.MustCompile(`^(?:\$\$(?:[^$\\]|\\[\s\S])+\$\$|\$[^\s$](?:[^$\n]*[^\s$\\])?\$)`)

func (formulaParser) Trigger() []byte { return []byte{'$'} }

func (formulaParser) Parse(_ ast.Node, block mdtext.Reader, _ parser.Context) ast.Node {
	match := block.FindSubMatch(formula)
	if match == nil {
		return nil
	}
	node := ast.NewString([]byte(`<code class="formula">` + html.EscapeString(strings.Trim(string(match[0]), "$")) + "</code>"))
	node.SetCode(true) // written as it is
	return node
}
