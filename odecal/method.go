package odecal

import (
	"fmt"
	"slices"
	"strings"
)

// A Method is a way to smooth, fit or select. The empty Method means [Auto].
type Method string

// The methods.
const (
	Auto      Method = "auto"      // the best that odecal has
	Equations Method = "equations" // a few readable terms, refined on the observations
	Network   Method = "network"   // a smooth network, refined on the observations
	Paper     Method = "paper"     // as Li et al. (2024) published it
	GRADE     Method = "grade"     // the additive model of Chen, Shojaie and Witten (2017)
)

// among returns m with its default filled in, or an error if it is not allowed.
func (m Method) among(allowed ...Method) (Method, error) {
	if m == "" {
		return Auto, nil
	}
	if slices.Contains(allowed, m) {
		return m, nil
	}
	names := make([]string, len(allowed))
	for i, a := range allowed {
		names[i] = string(a)
	}
	return m, fmt.Errorf("there is no method %q here; use one of %s", string(m), strings.Join(names, ", "))
}
