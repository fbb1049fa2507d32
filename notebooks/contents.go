package notebooks

import (
	"cmp"
	"fmt"
	"html"
	"html/template"
	"regexp"
	"strings"
)

// A section is a line of the contents.
type section struct {
	Level string
	ID    string
	Title template.HTML
}

var (
	heading = regexp.MustCompile(`(?s)<h([1-3])>(.*?)</h[1-3]>`)
	linkTag = regexp.MustCompile(`</?a\b[^>]*>`)
)

// words returns the text of some HTML.
func words(markup string) string { return html.UnescapeString(anyTag.ReplaceAllString(markup, "")) }

// section adds a heading to the contents, and returns its id. That is the one
// that Jupyter gives it, so a notebook's links to its own headings hold.
func (p *page) section(level, title string) string {
	base := cmp.Or(strings.Join(strings.Fields(words(title)), "-"), "section")
	id := base
	for n := 2; p.ids[id]; n++ {
		id = fmt.Sprintf("%s-%d", base, n)
	}
	p.ids[id] = true
	p.Contents = append(p.Contents, section{level, id, template.HTML(linkTag.ReplaceAllString(title, ""))})
	return id
}

// addText adds a text cell. The contents go before the first heading that is not the title.
func (p *page) addText(body string) {
	var out strings.Builder
	end := 0
	for _, m := range heading.FindAllStringSubmatchIndex(body, -1) {
		level, title := body[m[2]:m[3]], body[m[4]:m[5]]
		out.WriteString(body[end:m[0]])
		end = m[1]
		id := p.section(level, title)
		if level == "1" && p.Heading == "" {
			p.Heading, p.Contents = words(title), p.Contents[:len(p.Contents)-1]
		} else if len(p.Contents) == 1 {
			p.add("text", out.String())
			out.Reset()
			p.Blocks = append(p.Blocks, block{Kind: "contents"})
		}
		fmt.Fprintf(&out, `<h%s id="%s">%s</h%[1]s>`, level, html.EscapeString(id), title)
	}
	p.add("text", out.String()+body[end:])
}
