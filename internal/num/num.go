// Package num holds small helpers for numbers and their slices.
package num

import (
	"math"
	"strconv"
)

// Finite reports whether no value is NaN or infinite.
func Finite(values ...float64) bool {
	for _, v := range values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// Pick returns the values at the indices, in their order.
func Pick[T any](values []T, indices []int) []T {
	out := make([]T, len(indices))
	for k, i := range indices {
		out[k] = values[i]
	}
	return out
}

// Append writes v at full precision, with an exponent only if it is very large or small.
func Append(text []byte, v float64) []byte {
	if v == 0 || 1e-4 <= math.Abs(v) && math.Abs(v) < 1e21 {
		return strconv.AppendFloat(text, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(text, v, 'g', -1, 64)
}

// UpTo returns 0 to n-1.
func UpTo(n int) []int {
	out := make([]int, n)
	for i := range out {
		out[i] = i
	}
	return out
}

// Where returns the items that pass a test, in a new slice.
func Where[S ~[]T, T any](items S, test func(T) bool) S {
	var passed S
	for _, item := range items {
		if test(item) {
			passed = append(passed, item)
		}
	}
	return passed
}
