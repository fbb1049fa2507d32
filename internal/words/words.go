// Package words holds wording that several packages share.
package words

import (
	"fmt"
	"strings"
)

// The endings of the names of the columns that bound a band.
const (
	LowSuffix  = "_low"
	HighSuffix = "_high"
)

// First lists up to most names. Of more, it lists one fewer and counts the rest.
func First(most int, names []string) string {
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
}
