package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
)

func TestMap(t *testing.T) {
	got, err := Map(t.Context(), 4, func(i int) (int, error) { return i * i, nil })
	if err != nil || !slices.Equal(got, []int{0, 1, 4, 9}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestFailures(t *testing.T) {
	err := For(t.Context(), 100, func(i int) error {
		if i > 7 {
			return fmt.Errorf("at %d", i)
		}
		return nil
	})
	if fmt.Sprint(err) != "at 8" {
		t.Errorf("got %v, want the lowest failure", err)
	}
	if err := For(t.Context(), 2, func(int) error { panic("oops") }); err == nil {
		t.Error("a panic was swallowed")
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := For(ctx, 100, func(int) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
