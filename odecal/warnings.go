package odecal

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/odecal/odecal/internal/words"
)

// notes gathers warnings about variables or runs, so that a thousand alike read as one.
type notes struct {
	messages []string
	subjects map[string][]string
}

func (n *notes) add(subject, message string) {
	if n.subjects == nil {
		n.subjects = map[string][]string{}
	}
	if n.subjects[message] == nil {
		n.messages = append(n.messages, message)
	}
	if !slices.Contains(n.subjects[message], subject) {
		n.subjects[message] = append(n.subjects[message], subject)
	}
}

func (n *notes) warnings() []string {
	var out []string
	for _, message := range n.messages {
		out = append(out, some(n.subjects[message])+": "+message)
	}
	return out
}

// some lists the first few names.
func some(names []string) string { return words.First(5, names) }

// withWarnings appends a line for each warning to a summary.
func withWarnings(summary string, warnings []string) string {
	lines := []string{strings.TrimRight(summary, "\n")}
	for _, w := range warnings {
		lines = append(lines, "warning: "+w)
	}
	return strings.Join(lines, "\n")
}

// ignored warns of an option that is set, if the method is not among those that read it.
func ignored(name string, option any, method Method, readers ...Method) []string {
	if reflect.ValueOf(option).IsZero() || slices.Contains(readers, method) {
		return nil
	}
	return []string{fmt.Sprintf("method %s does not use the option %s", method, name)}
}
