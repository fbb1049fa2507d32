// Package progress carries a progress hook on a context, so that long work can
// report without knowing who shows it.
package progress

import (
	"context"
	"sync/atomic"
)

// A Func is told that done of a task's total units are finished. A task ends
// with done == total. It may be called often, and from several goroutines.
type Func func(task string, done, total int)

type key struct{}

// With returns a context whose work reports to f. A nil f silences it, as the
// inner steps of a task that reports for itself need.
func With(ctx context.Context, f Func) context.Context {
	return context.WithValue(ctx, key{}, f)
}

// Report calls the context's hook, if it has one.
func Report(ctx context.Context, task string, done, total int) {
	if f, _ := ctx.Value(key{}).(Func); f != nil {
		f(task, done, total)
	}
}

// Counter starts a task, and returns a function to call as each of its units ends.
func Counter(ctx context.Context, task string, total int) func() {
	var done atomic.Int64
	Report(ctx, task, 0, total)
	return func() { Report(ctx, task, int(done.Add(1)), total) }
}
