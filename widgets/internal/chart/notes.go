package chart

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// footnotes collects what a figure left out or shortened.
type footnotes struct {
	notes []string
	keys  map[string]int // the number that stands for each name that could not be drawn
}

// Notes returns sentences that say what the figure left out or shortened.
func (f *footnotes) Notes() []string { return slices.Clone(f.notes) }

// fitAll fits each name within nameWidth, and returns the width of the widest.
func (f *footnotes) fitAll(names []string, style text.Style) (fitted []string, widest vg.Length) {
	for _, name := range names {
		name = f.fit(name, style, nameWidth)
		fitted, widest = append(fitted, name), max(widest, style.Width(name))
	}
	return fitted, widest
}

// fit returns s if it can be drawn within width. Otherwise it returns the start
// of s and a number, which a note explains.
func (f *footnotes) fit(s string, style text.Style, width vg.Length) string {
	if drawable(s, style, width) == s {
		return s
	}
	if f.keys == nil {
		f.keys = map[string]int{}
	}
	if f.keys[s] == 0 {
		f.keys[s] = len(f.keys) + 1
		f.notes = append(f.notes, fmt.Sprintf("[%d] %s.", f.keys[s], Shorten(s, 200)))
	}
	key := fmt.Sprintf("[%d]", f.keys[s])
	if start := strings.TrimSpace(drawable(s, style, width-style.Width("… "+key))); start != "" {
		return start + "… " + key
	}
	return key
}

// Shorten cuts s to at most n characters, with an ellipsis.
func Shorten(s string, n int) string {
	if runes := []rune(s); len(runes) > n {
		return string(runes[:n-1]) + "…"
	}
	return s
}
