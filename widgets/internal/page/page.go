// Package page writes the words and tables of a view, as HTML and as plain text.
//
// Everything given to it is text, never markup. The HTML sets no colour of text
// or background, so that it follows the notebook's theme.
package page

import (
	"encoding/base64"
	"fmt"
	"html"
	"regexp"
	"strings"
	"text/tabwriter"
)

// A Block is a part of a page in both forms.
type Block struct{ HTML, Text string }

// Jupyter typesets what stands between dollar signs, except within these classes.
const verbatim = `class="tex2jax_ignore mathjax_ignore"`

// escape also keeps a formula from forming in front ends that ignore the classes:
// they look for delimiters within one element.
func escape(s string) string {
	return strings.NewReplacer("$", "<span>$</span>", `\`, `<span>\</span>`).Replace(html.EscapeString(s))
}

// Join returns the blocks one below the other.
func Join(blocks ...Block) Block {
	var markup, text strings.Builder
	for _, b := range blocks {
		markup.WriteString(b.HTML)
		text.WriteString(b.Text)
	}
	return Block{markup.String(), text.String()}
}

func paragraph(style, s string) Block {
	return Block{fmt.Sprintf(`<div %s style="max-width:760px;%s">%s</div>`, verbatim, style, escape(s)), s + "\n"}
}

// Summary returns a paragraph, or preformatted text if s has several lines.
func Summary(s string) Block {
	s = strings.TrimRight(s, "\n")
	if strings.Contains(s, "\n") {
		return Code(s)
	}
	return paragraph("margin:.4em 0", s)
}

// Code returns preformatted text.
func Code(s string) Block {
	s = strings.TrimRight(s, "\n")
	return Block{`<pre style="margin:.4em 0;white-space:pre-wrap">` + html.EscapeString(s) + "</pre>", s + "\n"}
}

// Heading returns the title of what follows.
func Heading(s string) Block { return paragraph("margin:.7em 0 0;font-weight:600", s) }

// Caption returns the small print below a figure or table.
func Caption(s string) Block {
	return paragraph("margin:0 0 1em;font-size:.9em;opacity:.8", s)
}

// Fold returns markup that stays folded under a title until the reader opens it.
func Fold(title, markup string) string {
	const summary = `<summary %s style="display:list-item;cursor:pointer">%s</summary>`
	return `<details style="margin:.5em 0">` + fmt.Sprintf(summary, verbatim, escape(title)) + markup + "</details>"
}

// Beside returns two blocks side by side, where there is room.
func Beside(left, right Block) Block {
	if left.HTML == "" || right.HTML == "" {
		return Join(left, right)
	}
	const row = `<div style="display:flex;flex-wrap:wrap;gap:0 1.5em;max-width:830px">` +
		`<div style="flex:1 1 16em">%s</div><div style="flex:1 1 16em">%s</div></div>`
	return Block{fmt.Sprintf(row, left.HTML, right.HTML), left.Text + right.Text}
}

// Image returns the element of a PNG, so many CSS pixels wide.
func Image(png []byte, width float64, alt string) string {
	return fmt.Sprintf(`<img src="data:image/png;base64,%s" width="%.0f" alt="%s" style="max-width:100%%;height:auto">`,
		base64.StdEncoding.EncodeToString(png), width, html.EscapeString(alt))
}

// flag matches one of the command line's, which a browser would break at its hyphens.
var flag = regexp.MustCompile(`--[a-z][a-z-]*`)

// List returns the items as bullets.
func List(items []string) Block {
	var markup, text strings.Builder
	for _, item := range items {
		whole := flag.ReplaceAllString(escape(item), `<span style="white-space:nowrap">$0</span>`)
		markup.WriteString("<li>" + whole + "</li>")
		text.WriteString("- " + item + "\n")
	}
	return Block{
		fmt.Sprintf(`<ul %s style="max-width:720px;margin:.3em 0 .8em;padding-left:1.3em">%s</ul>`, verbatim,
			markup.String()),
		text.String(),
	}
}

// Warnings returns the first few warnings, and counts the rest.
func Warnings(warnings []string) Block {
	const most = 6
	var blocks []Block
	for i, w := range warnings {
		if i == most && len(warnings) > most+1 {
			blocks = append(blocks, Caption(fmt.Sprintf("The result carries %d more warnings.", len(warnings)-most)))
			break
		}
		blocks = append(blocks, paragraph("box-sizing:border-box;margin:.4em 0;padding:.2em .7em;border-left:3px solid #e69f00", "Warning: "+w))
	}
	return Join(blocks...)
}

// Table returns a table whose first column names the rows.
func Table(header []string, rows [][]string) Block { return MixedTable(header, rows, 1) }

// WordTable returns a table whose cells all align to the left.
func WordTable(header []string, rows [][]string) Block { return MixedTable(header, rows, len(header)) }

// MixedTable returns a table with that many columns of words, and then columns of numbers.
func MixedTable(header []string, rows [][]string, words int) Block {
	var markup, text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	write := func(tag string, cells []string) {
		markup.WriteString("<tr>")
		plain := make([]string, len(cells))
		for j, cell := range cells {
			align := "right"
			if j < words {
				align = "left"
			}
			fmt.Fprintf(&markup, `<%s style="text-align:%s;padding:.2em .6em">%s</%[1]s>`, tag, align, escape(cell))
			plain[j] = strings.Join(strings.Fields(cell), " ")
		}
		markup.WriteString("</tr>")
		_, _ = fmt.Fprintln(columns, strings.Join(plain, "\t")) // a Builder cannot fail
	}
	fmt.Fprintf(&markup, `<table %s style="margin:.4em 0 .8em;font-variant-numeric:tabular-nums"><thead>`, verbatim)
	write("th", header)
	markup.WriteString("</thead><tbody>")
	for _, row := range rows {
		write("td", row)
	}
	markup.WriteString("</tbody></table>")
	_ = columns.Flush()
	return Block{markup.String(), text.String()}
}
