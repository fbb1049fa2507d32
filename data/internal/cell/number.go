package cell

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Marks is a set of decimal marks.
type Marks uint8

// The decimal marks.
const (
	Point Marks = 1 << iota
	Comma
	Either = Point | Comma
)

// A Number holds the readings of a cell: 1,234 has two, 12 has two that agree,
// 1.5 has one and a word has none.
type Number struct {
	Marks        Marks // under which the text is a finite number
	Point, Comma float64
}

// Ambiguous reports whether the value depends on the decimal mark.
func (n Number) Ambiguous() bool { return n.Marks == Either && n.Point != n.Comma }

// With returns the reading under mark, or else the only one.
func (n Number) With(mark Marks) float64 {
	if n.Marks == Comma || n.Marks == Either && mark == Comma {
		return n.Comma
	}
	return n.Point
}

// ParseNumber reads a decimal number, whose digits may be grouped in thousands.
func ParseNumber(text string) Number {
	point := -1
	for i := range len(text) {
		switch c := text[i]; {
		case isDigit(c), c == '-', c == '+', c == 'e', c == 'E':
		case c == '.' && point < 0:
			point = i
		default:
			return parseLocal(text)
		}
	}
	if point > 0 && point == len(text)-len(".000") {
		return parseLocal(text)
	}
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return Number{}
	case point < 0:
		return Number{Marks: Either, Point: v, Comma: v}
	}
	return Number{Marks: Point, Point: v}
}

func parseLocal(text string) Number {
	var n Number
	if v, ok := parseWith(text, '.'); ok {
		n.Marks, n.Point = Point, v
	}
	if v, ok := parseWith(text, ','); ok {
		n.Marks, n.Comma = n.Marks|Comma, v
	}
	return n
}

// parseWith reads a number whose decimal mark is known.
func parseWith(text string, mark byte) (float64, bool) {
	plain, text := appendSign(make([]byte, 0, 32), text)
	plain, text, grouped := appendWhole(plain, text, rune(mark))
	if text != "" && text[0] == mark {
		var fraction string
		fraction, text = cutDigits(text[1:])
		plain = append(append(plain, '.'), fraction...)
	}
	if text != "" && !grouped && strings.Contains("eEdD", text[:1]) { // Fortran writes 1.0D+03
		fortran := text[0] == 'd' || text[0] == 'D'
		if fortran && !strings.ContainsRune(string(plain), '.') {
			return 0, false // a label such as 1D3
		}
		var exponent string
		plain, text = appendSign(append(plain, 'e'), text[1:])
		exponent, text = cutDigits(text)
		plain = append(plain, exponent...)
	}
	if text != "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return v, err == nil
}

func appendSign(plain []byte, text string) (out []byte, rest string) {
	switch r, size := utf8.DecodeRuneInString(text); r {
	case '-', '−', '–':
		return append(plain, '-'), text[size:]
	case '+':
		return plain, text[size:]
	}
	return plain, text
}

// appendWhole appends the digits before the decimal mark. It takes groups only
// if they are well formed: in threes, or in twos before the last as in India.
func appendWhole(plain []byte, text string, mark rune) (out []byte, rest string, grouped bool) {
	first, rest := cutDigits(text)
	plain = append(plain, first...)
	separator, size := utf8.DecodeRuneInString(rest)
	if first == "" || len(first) > 3 || first[0] == '0' || separator == mark ||
		!strings.ContainsRune(",. '’\u00a0\u2009\u202f", separator) {
		return plain, rest, false
	}
	out, tail := plain, rest
	for strings.HasPrefix(tail, rest[:size]) {
		var group string
		group, tail = cutDigits(tail[size:])
		indian := separator == ',' && len(group) == 2 && len(first) <= 2 && strings.HasPrefix(tail, ",")
		if len(group) != 3 && !indian {
			return plain, rest, false
		}
		out = append(out, group...)
	}
	return out, tail, true
}
