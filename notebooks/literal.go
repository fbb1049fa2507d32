package notebooks

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// literal returns a value as Go source on one line, without its zero fields.
func literal(value any) (string, error) { return literalOf(reflect.ValueOf(value), true) }

// literalOf leaves out a composite's type unless typed is set, as Go allows within a slice or map.
func literalOf(v reflect.Value, typed bool) (string, error) {
	var items []string
	var failed error
	item := func(v reflect.Value, typed bool) string {
		s, err := literalOf(v, typed)
		if err != nil {
			failed = err
		}
		return s
	}
	switch kind := v.Kind(); {
	case kind == reflect.String:
		return strconv.Quote(v.String()), nil
	case kind == reflect.Bool:
		return strconv.FormatBool(v.Bool()), nil
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), nil
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10), nil
	case v.CanFloat() && !math.IsNaN(v.Float()) && !math.IsInf(v.Float(), 0):
		return strconv.FormatFloat(v.Float(), 'g', -1, 64), nil
	case v.CanFloat():
		return "", fmt.Errorf("%v is not a finite number", v)
	case kind == reflect.Slice:
		for _, element := range v.Seq2() {
			items = append(items, item(element, false))
		}
	case kind == reflect.Map:
		for key, element := range v.Seq2() {
			items = append(items, item(key, false)+": "+item(element, false))
		}
		slices.Sort(items)
	case kind == reflect.Struct:
		for field, element := range v.Fields() {
			if !element.IsZero() {
				items = append(items, field.Name+": "+item(element, true))
			}
		}
	default:
		return "", fmt.Errorf("a %v cannot be written into a cell", v.Type())
	}
	body := "{" + strings.Join(items, ", ") + "}"
	if typed {
		body = v.Type().String() + body
	}
	return body, failed
}

// codeSpan returns Markdown that shows s as it is: neither Markdown nor Jupyter's formulas look inside code.
func codeSpan(s string) string {
	s = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, s)
	fence := "`"
	for strings.Contains(s, fence) {
		fence += "`"
	}
	if len(fence) > 1 {
		s = " " + s + " " // Markdown drops these, which part the fence from a backtick
	}
	return fence + s + fence
}
