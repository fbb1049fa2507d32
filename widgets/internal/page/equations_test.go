package page

import (
	"strings"
	"testing"
)

func TestMathematics(t *testing.T) {
	for text, want := range map[string]string{
		"x''":                "x′′",
		"-2·x' - x^3 + 1":    "−2·x′ −&nbsp;x<sup>3</sup> +&nbsp;1",
		"1.5e-07·x^-0.25":    "1.5×10<sup>−7</sup>·x<sup>−0.25</sup>",
		"2e+04·Ann's":        "2×10<sup>4</sup>·Ann&#39;s",
		"[a-b^2 <i>1e-5]'^2": "[a-b^2 &lt;i&gt;1e-5]′<sup>2</sup>",
		"<b>$":               "&lt;b&gt;<span>$</span>",
	} {
		if got := mathematics(text); got != want {
			t.Errorf("%s became %s; want %s", text, got, want)
		}
	}
}

func TestEquationsSplitOutsideNames(t *testing.T) {
	const formula = "[a = b]' = 2·[a = b]"
	b := Equations([]string{formula})
	if !strings.Contains(b.HTML, ">[a = b]′</div><div> = </div><div>2·[a = b]</div>") || strings.TrimSpace(b.Text) != formula {
		t.Errorf("the block is %+v", b)
	}
}
