// Package csvtext keeps text from becoming a formula when a spreadsheet opens a CSV file.
package csvtext

import (
	"strconv"
	"strings"
	"unicode"
)

// Escape puts an apostrophe before text that a spreadsheet would evaluate, and
// before text that looks so escaped already. The result still needs CSV
// quoting, by encoding/csv or as part of [Field].
func Escape(text string) string {
	if risky(text) {
		return "'" + text
	}
	return text
}

// Unescape is the inverse of [Escape].
func Unescape(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok && risky(text) {
		return text
	}
	return cell
}

// Field returns text as one field of a CSV line: escaped, and quoted if any
// common delimiter would split it or it would open a comment.
func Field(text string) string {
	text = Escape(text)
	if strings.ContainsAny(text, ",;\t|\"\r\n#%") || strings.HasPrefix(text, "//") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

// Line returns one line of CSV, with each text as a [Field].
func Line(texts ...string) string {
	fields := make([]string, len(texts))
	for i, text := range texts {
		fields[i] = Field(text)
	}
	return strings.Join(fields, ",") + "\n"
}

func risky(text string) bool {
	text = strings.TrimLeftFunc(text, func(r rune) bool { return r == '\'' || unicode.IsSpace(r) })
	if text == "" || !strings.Contains("=+-@", text[:1]) {
		return false
	}
	_, err := strconv.ParseFloat(text, 64)
	return err != nil || strings.Trim(text, "+-.0123456789eE") != "" // -1.5 is harmless, -Inf is a formula
}
