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
	sourceHints = strings.Fields("figure fig table page plate") // where the numbers came from
	indexNames  = []string{"", "index", "#", "row"}
	rowNames    = []string{"rownames", "row.names", "row_names"} // which are no data, whatever they hold
	nameHints   = strings.Fields("variable name key species analyte compound observable observableid gene what measure")
	valueHints  = strings.Fields("value measurement result")
	doseHints   = strings.Fields("dose doses amt")
	summaries   = strings.Fields("total totals sum mean average")
)

var (
	// isNoName reports whether a name is what pandas or R calls a column that has none.
	isNoName = regexp.MustCompile(`^(?:Unnamed: \d+(?:\.\d+)?|\.\.\.\d+)$`).MatchString
	// isCounter reports whether a name is that of a count of the readings.
	isCounter = regexp.MustCompile(`(?i)^(?:(?:cycle|reading) ?(?:nr|no|number|#)\.?|occasion|visit)$`).MatchString
	// isHashLabel reports whether a cell is a label such as #1.
	isHashLabel = regexp.MustCompile(`^# ?\d+$`).MatchString
)

func isTimeLike(name string) bool {
	return slices.Contains(timeNames, baseName(name)) || slices.Contains(timeHints, baseName(name))
}

func isRunHint(name string) bool {
	name = baseName(name)
	return name == "run" || slices.Contains(runHints, name) ||
		slices.Contains(runHints, strings.TrimRight(strings.TrimSuffix(name, "id"), "_ ."))
}

// isHeading reports whether a name may head a column of labels.
func isHeading(name string) bool {
	return isRunHint(name) || slices.Contains(nameHints, baseName(name))
}

// baseName returns a name in lower case with no unit: "time" for "Time (s)", "time/s" and "time_s".
func baseName(name string) string {
	name = strings.ToLower(name)
	if i := strings.IndexAny(name, "([/, _"); i > 0 {
		rest := strings.TrimLeft(name[i:], "/, _")
		if isTimeUnit(strings.Trim(rest, "()[] ")) || name[:i] != "t" && isBracketed(rest) {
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
