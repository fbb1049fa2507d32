package mathml_test

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/odecal/odecal/internal/mathml"
)

type node struct {
	XMLName  xml.Name
	Text     string `xml:",chardata"`
	Children []node `xml:",any"`
}

// String writes the tree without attributes, spaces or rows of one.
func (n node) String() string {
	var parts []string
	for _, c := range n.Children {
		if c.XMLName.Local != "mspace" {
			parts = append(parts, c.String())
		}
	}
	switch tag := n.XMLName.Local; {
	case len(parts) == 0:
		return n.Text
	case tag == "math", tag == "mtd", tag == "mrow" && len(parts) == 1:
		return parts[0]
	case tag == "mrow":
		return "{" + strings.Join(parts, " ") + "}"
	default:
		return tag + "[" + strings.Join(parts, " ") + "]"
	}
}

func TestStructure(t *testing.T) {
	for tex, want := range map[string]string{
		`x' = -1.25\,x`:                 "{{x ′} = − 1.25 x}",
		`x^23`:                          "{msup[x 2] 3}",
		`\hat f_j^{(\nu)}`:              "msubsup[mover[f ˆ] j {( ν )}]",
		`\frac12 + \sqrt[3]{y}`:         "{mfrac[1 2] + mroot[y 3]}",
		`\sum_{i=1}^n \int_0^1`:         "{munderover[∑ {i = 1} n] msubsup[∫ 0 1]}",
		`\exp\left(a\right)^2`:          "{exp msup[{( a )} 2]}",
		`\mathbb{R}^d % a comment`:      "msup[ℝ d]",
		`\text{<b>\&\textbackslash{}}`:  `<b>&\`,
		`\operatorname*{argmin}_\theta`: "munder[argmin θ]",
		`\begin{aligned} a &= b \\ c &< d \\ \end{aligned}`: "mtable[mtr[a {= b}] mtr[c {< d}]]",
	} {
		markup, err := mathml.FromTeX(tex, false)
		var root node
		if err == nil {
			err = xml.Unmarshal([]byte(markup), &root)
		}
		if err != nil || root.String() != want {
			t.Errorf("%s gives %v, %v; want %s", tex, root, err, want)
		}
	}
}

func TestErrors(t *testing.T) {
	for tex, want := range map[string]string{
		`\href{a}{b}`: `\href is not known`, `{x`: "} is missing", `x}`: "} closes nothing", `x^`: "argument is missing",
		`x_1_2`: "needs braces", `\left( x`: `\right is missing`, `\left x \right)`: "bracket", `\text{a`: "} is missing",
		`\begin{cases}x\end{matrix}`: `\end{cases}`, `\begin{tikz}`: "tikz", strings.Repeat("{", 1e6): "deep",
	} {
		if _, err := mathml.FromTeX(tex, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s gives %v; want an error with %q", tex, err, want)
		}
	}
}

// Whatever is accepted is well formed, has only MathML's elements, and gives each the children that it needs.
func TestWellFormed(t *testing.T) {
	tokens := strings.Fields(`x 1 . { } ^ _ ' & \\ \ < > " <i> [ ] ( - \frac \sqrt \left( \right) \text{ \hat \sum \sin \mathbb \big| \displaystyle \begin{cases} \end{cases}`)
	arity := map[string]int{"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "mover": 2, "munder": 2, "msubsup": 3, "munderover": 3}
	rapid.Check(t, func(t *rapid.T) {
		markup, err := mathml.FromTeX(strings.Join(rapid.SliceOfN(rapid.SampledFrom(tokens), 0, 8).Draw(t, "tokens"), " "), true)
		if err != nil {
			return
		}
		var root node
		if err := xml.Unmarshal([]byte(markup), &root); err != nil {
			t.Fatal(markup, err)
		}
		for todo := []node{root}; len(todo) > 0; todo = append(todo[1:], todo[0].Children...) {
			tag := todo[0].XMLName.Local
			if n, ok := arity[tag]; tag[0] != 'm' || ok && len(todo[0].Children) != n {
				t.Fatalf("bad %s in %s", tag, markup)
			}
		}
	})
}

func ExampleFromTeX() {
	fmt.Println(mathml.FromTeX(`x^2`, false))
	// Output: <math><mrow><msup><mi>x</mi><mn>2</mn></msup></mrow></math> <nil>
}

func TestBracketsStretchOnlyAroundTallThings(t *testing.T) {
	for tex, want := range map[string]bool{`\left(x\right)`: false, `\left(\frac1x\right)`: true} {
		if markup, err := mathml.FromTeX(tex, false); err != nil || strings.Contains(markup, `stretchy="true"`) != want {
			t.Errorf("%s gives %s, %v", tex, markup, err)
		}
	}
}
