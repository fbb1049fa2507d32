package table

import (
	"regexp"
	"slices"
	"strings"
)

// Words that hint at what a column or a row is, in lower case.
var (
	timeNames = []string{"time", "t", "date", "year"} // in order of preference
	timeHints = strings.Fields(`datetime timestamp age second seconds sec minute minutes min hour hours hr
		day days week weeks month months years`)
	runHints = strings.Fields(`id subject patient participant individual animal mouse sample replicate rep
		experiment trial batch well site group series trajectory`)
	indexNames = []string{"", "index", "#"}
	noNames    = []string{"Unnamed: 0", "...1"} // what pandas and R call a column with no name
	summaries  = strings.Fields("total totals sum mean average")
)

// baseName returns a name in lower case with no unit: "time" for "Time (s)", "time/s" and "time_s".
func baseName(name string) string {
	name = strings.ToLower(name)
	if i := strings.IndexAny(name, "([/, _"); i > 0 {
		if rest := strings.TrimLeft(name[i:], "/, _"); isTimeUnit(strings.Trim(rest, "()[] ")) || name[:i] != "t" && isBracketed(rest) {
			return name[:i]
		}
	}
	return name
}

func isBracketed(text string) bool {
	return len(text) >= 2 && slices.Contains([]string{"()", "[]"}, text[:1]+text[len(text)-1:])
}

const timeUnits = `[mµμun]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|wk|weeks?|months?|yrs?|years?`

var (
	isTimeUnit = regexp.MustCompile(`^(?:` + timeUnits + `)$`).MatchString
	isSymbol   = regexp.MustCompile(`^(?:[kcdmµμunp]?(?:m|g|[lL]|mol|M|Pa|Hz)|[kmµμunp][VAWJN]|K|V|°.*|deg.*|%|‰|pp[mb]|` +
		`[aA]\.?[uU]\.?|rad|bar|counts?|cells|units?|individuals|thousands|millions|.+/.+|[yY]{4}.*)$`).MatchString
)

// isUnit reports whether text looks more like a unit than a name.
func isUnit(text string) bool {
	return isBracketed(text) || isTimeUnit(strings.ToLower(text)) || isSymbol(text)
}
