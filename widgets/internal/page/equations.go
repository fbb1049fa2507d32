package page

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// notation matches, in turn: a name in brackets, which stays as it is; a power;
// a power of ten; a prime; a sign between terms; and any other minus.
var notation = regexp.MustCompile(`\[[^\]]*\]|\^-?[\d.]+(?:e[-+]\d+)?|\de[-+]\d+|'\B| [-+] |-`)

// sides splits an equation at its first equals sign outside brackets.
var sides = regexp.MustCompile(`(?s)^((?:\[[^\]]*\]|.)*?) = (.*)$`)

// Equations lays out formulas such as "x' = 2·x - x^3", aligned at their equals signs.
func Equations(formulas []string) Block {
	var markup, text strings.Builder
	fmt.Fprintf(&markup, `<div %s style="display:grid;grid-template-columns:auto auto 1fr;gap:.3em .4em;align-items:baseline;`+
		`max-width:760px;margin:.8em 0 .8em 1.5em;font:1.15em/1.4 Cambria,'Times New Roman',serif">`, verbatim)
	for _, formula := range formulas {
		left, right := "", formula
		if m := sides.FindStringSubmatch(formula); m != nil {
			left, right = m[1], m[2]
		}
		fmt.Fprintf(&markup, `<div style="text-align:right">%s</div><div> = </div><div>%s</div>`, mathematics(left), mathematics(right))
		fmt.Fprintf(&text, "  %s\n", formula)
	}
	markup.WriteString("</div>")
	return Block{markup.String(), text.String()}
}

// mathematics raises the powers, and writes true minus signs and primes.
func mathematics(s string) string {
	signs := strings.NewReplacer("-", "−", "'", "′")
	var markup strings.Builder
	end := 0
	for _, at := range notation.FindAllStringIndex(s, -1) {
		markup.WriteString(escape(s[end:at[0]]))
		end = at[1]
		switch match := s[at[0]:end]; {
		case match[0] == '[':
			markup.WriteString(escape(match))
		case match[0] == '^':
			markup.WriteString("<sup>" + signs.Replace(match[1:]) + "</sup>")
		case match[0] == ' ': // a line may break before a sign, not after it
			markup.WriteString(signs.Replace(match[:2]) + "&nbsp;")
		case len(match) > 1:
			power, _ := strconv.Atoi(match[2:]) // the pattern admits only digits
			markup.WriteString(match[:1] + "×10<sup>" + signs.Replace(strconv.Itoa(power)) + "</sup>")
		default:
			markup.WriteString(signs.Replace(match))
		}
	}
	return markup.String() + escape(s[end:])
}
