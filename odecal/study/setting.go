package study

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// A Setting gives a value to each factor of a study: a number, a string or a bool.
// Its methods panic if a factor is missing or of the wrong kind, which fails the trial.
type Setting map[string]any

// Grid returns every combination of the factors' values. The factor whose name sorts last varies fastest.
func Grid(factors map[string][]any) []Setting {
	grid := []Setting{{}}
	for _, name := range slices.Sorted(maps.Keys(factors)) {
		var wider []Setting
		for _, setting := range grid {
			for _, value := range factors[name] {
				next := maps.Clone(setting)
				next[name], wider = value, append(wider, next)
			}
			if len(factors[name]) == 0 { // kept for Run to refuse: no settings would mean one empty setting
				setting[name], wider = nil, append(wider, setting)
			}
		}
		grid = wider
	}
	return grid
}

// Float returns the value of a numeric factor.
func (s Setting) Float(name string) float64 {
	switch v := reflect.ValueOf(s[name]); {
	case v.CanFloat():
		return v.Float()
	case v.CanInt():
		return float64(v.Int())
	case v.CanUint():
		return float64(v.Uint())
	}
	panic(fmt.Sprintf("the setting has no number %q", name))
}

// Int returns the value of a factor that is a whole number.
func (s Setting) Int(name string) int {
	v := s.Float(name)
	if v != math.Trunc(v) || math.Abs(v) > 1<<53 {
		panic(fmt.Sprintf("the setting's %q is %v, which is not a whole number below 2⁵³", name, v))
	}
	return int(v)
}

// Text returns the value of any factor, as the summary shows it.
func (s Setting) Text(name string) string {
	if s[name] == nil {
		panic(fmt.Sprintf("the setting has no factor %q", name))
	}
	return text(s[name])
}

// String lists the factors and their values.
func (s Setting) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(s)) {
		parts = append(parts, name+"="+text(s[name]))
	}
	return strings.Join(parts, " ")
}

// text writes a number in the same way whatever its type.
func text(value any) string {
	if v, ok := value.(float64); ok && v == math.Trunc(v) && math.Abs(v) < 1e18 {
		return strconv.FormatInt(int64(v), 10)
	}
	if value == nil {
		return ""
	}
	return fmt.Sprint(value)
}

// key identifies the setting in seeds and in saved results.
func (s Setting) key() (string, error) {
	var b strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s)) {
		v := reflect.ValueOf(s[name])
		switch {
		case !v.IsValid():
			return "", fmt.Errorf("the factor %q has no value", name)
		case slices.Contains(reserved, name):
			return "", fmt.Errorf("%q names a column of the results; rename the factor", name)
		case v.Kind() == reflect.String:
			fmt.Fprintf(&b, "%q=%q,", name, v.String())
		case v.CanFloat():
			fmt.Fprintf(&b, "%q=%s,", name, text(v.Float()))
		case v.CanInt() || v.CanUint():
			fmt.Fprintf(&b, "%q=%d,", name, s[name])
		case v.Kind() == reflect.Bool:
			fmt.Fprintf(&b, "%q=%t,", name, v.Bool())
		default:
			return "", fmt.Errorf("the factor %q is a %v; give a number, a string or a bool, and look the rest up in Measure", name, v.Type())
		}
	}
	return b.String(), nil
}
