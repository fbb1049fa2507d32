package csvtext_test

import (
	"testing"

	"github.com/odecal/odecal/internal/csvtext"
)

func TestEscape(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "x'": "x'", "'x": "'x", "-1.5": "-1.5", "a=b": "a=b",
		"=1+1": "'=1+1", "+a": "'+a", "-1+1": "'-1+1", "-Inf": "'-Inf", "@a": "'@a", "\t=1": "'\t=1", "'=1": "''=1",
	} {
		if got := csvtext.Escape(text); got != want || csvtext.Unescape(got) != text {
			t.Errorf("Escape(%q) = %q, want %q; it reads back as %q", text, got, want, csvtext.Unescape(got))
		}
	}
}

func TestField(t *testing.T) {
	for text, want := range map[string]string{"New York": "New York", `=a,"b"`: `"'=a,""b"""`, "a;=1": `"a;=1"`, "#1": `"#1"`} {
		if got := csvtext.Field(text); got != want {
			t.Errorf("Field(%q) = %s, want %s", text, got, want)
		}
	}
}
