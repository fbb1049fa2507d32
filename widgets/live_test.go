package widgets

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// slowView takes a second, and fails at 3.
func slowView(ctx context.Context, i int) (string, error) {
	select {
	case <-time.After(time.Second):
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if i == 3 {
		return "", errors.New("too <few>")
	}
	return fmt.Sprint(i), nil
}

func TestLiveShowsOnlyTheLatestMove(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		moves := make(chan int)
		go func() {
			for _, burst := range [][]int{{1, 2}, {3}, {4}, {5, done}} {
				for _, i := range burst {
					moves <- i
				}
				time.Sleep(2 * time.Second)
			}
		}()
		var shown []string
		last := follow(t.Context(), moves, 0, time.Minute, func(s string) { shown = append(shown, s) }, slowView)
		if last != 4 || len(shown) != 3 || !strings.Contains(shown[1], "Error: too &lt;few&gt;") || !slices.Equal([]string{shown[0], shown[2]}, []string{"2", "4"}) {
			t.Errorf("ended at %d, having shown %q", last, shown)
		}
		time.Sleep(time.Minute) // for the reader to leave
	})
}

func TestLiveEndsUnattended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		display := func(s string) { t.Errorf("showed %q", s) }
		if last := follow(t.Context(), nil, 7, time.Minute, display, slowView); last != 7 {
			t.Errorf("left alone, it ended at %d", last)
		}
		moves := make(chan int, 1)
		moves <- 1
		ctx, cancel := context.WithTimeout(t.Context(), time.Second/2)
		defer cancel()
		if last := follow(ctx, moves, 7, time.Minute, display, slowView); last != 7 {
			t.Errorf("interrupted, it ended at %d", last)
		}
	})
}
