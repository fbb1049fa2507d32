package widgets

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"

	"github.com/janpfeifer/gonb/gonbui"

	"github.com/odecal/odecal/internal/progress"
	"github.com/odecal/odecal/internal/progress/bar"
)

// Context returns a context that ends when the kernel or program is
// interrupted. Work under it that lasts more than half a second shows a
// progress bar, in the notebook or on a terminal, which goes when the work ends.
// Every call returns the same context.
func Context() context.Context { return cellContext() }

var cellContext = sync.OnceValue(func() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // a second interrupt ends the program at once
	if gonbui.IsNotebook {
		return progress.With(ctx, bar.On(&cellBar))
	}
	return progress.With(ctx, bar.New(os.Stderr))
})

// Must returns v if err is nil. Otherwise it prints the error, with no stack
// trace, and exits: in a notebook the cell fails, and the kernel carries on.
func Must[T any](v T, err error) T {
	if err != nil {
		fail(err)
	}
	return v
}

func fail(err error) {
	cellBar.Erase()
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(os.Stderr, "Interrupted.")
	} else {
		fmt.Fprintln(os.Stderr, "Error:", err)
	}
	os.Exit(1)
}
