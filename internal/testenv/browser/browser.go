// Package browser opens pages in headless Chromium for tests. The browser can
// reach nothing but the loopback server that a page comes from.
package browser

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/odecal/odecal/internal/testenv"
)

// patience bounds each step, so that a test that would hang says where.
const patience = 4 * time.Minute

// A Page is a browser with one tab. It closes when the test ends, and any step that fails ends the test.
type Page struct {
	t   testing.TB
	ctx context.Context

	mu     sync.Mutex
	errors []string
}

// Open loads a file, or an address on 127.0.0.1. It skips the test under -short,
// and otherwise needs a browser as [testenv.Browser] does.
func Open(t testing.TB, address string) *Page {
	t.Helper()
	if testing.Short() {
		t.Skip("starts a browser")
	}
	hosts := "MAP * ~NOTFOUND"
	if u, err := url.Parse(address); err == nil && u.Scheme == "http" {
		hosts += ", EXCLUDE 127.0.0.1"
	} else {
		path, err := filepath.Abs(address)
		if err != nil {
			t.Fatal(err)
		}
		address = (&url.URL{Scheme: "file", Path: path}).String()
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Browser(t)),
		chromedp.DisableGPU,
		chromedp.WindowSize(1280, 1000),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium refuses to start as root with it
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", hosts),
	)...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)

	p := &Page{t: t, ctx: ctx}
	if err := chromedp.Listen(ctx, p.note); err != nil {
		t.Fatalf("cannot start the browser: %v", err)
	}
	p.Do(chromedp.Navigate(address))
	return p
}

func (p *Page) note(event any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		message := e.ExceptionDetails.Text
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			message += " " + string(thrown.Value) + thrown.Description
		}
		p.errors = append(p.errors, message)
	case *log.EventEntryAdded:
		if e.Entry.Level == log.EntryLevelError {
			p.errors = append(p.errors, e.Entry.Text+" "+e.Entry.URL)
		}
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" {
			message := "console.error:"
			for _, arg := range e.Args {
				message += " " + string(arg.Value) + arg.Description
			}
			p.errors = append(p.errors, message)
		}
	}
}

// Errors returns the errors in the console so far. They include uncaught
// exceptions, failed requests, and whatever a security policy forbade.
func (p *Page) Errors() []string {
	p.t.Helper()
	Eval[bool](p, "true") // events arrive before the answer
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.errors)
}

func run[T any](p *Page, what string, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	v, err := chromedp.Run(ctx, action)
	if err != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.t.Fatalf("%s: %v\nerrors in the console: %q", what, err, p.errors)
	}
	return v
}

// Do runs chromedp's actions.
func (p *Page) Do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	run(p, "in the browser", chromedp.Steps(actions...))
}

// Eval returns the value of a JavaScript expression, or of the promise that it gives.
func Eval[T any](p *Page, expression string) T {
	p.t.Helper()
	return run(p, expression, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Wait returns once a JavaScript expression is true.
func (p *Page) Wait(expression string) {
	p.t.Helper()
	run(p, "waiting for "+expression, chromedp.Poll[bool]("Boolean("+expression+")",
		chromedp.WithPollingInterval(100*time.Millisecond), chromedp.WithPollingTimeout(0)))
}

// Slide sets the first input that matches a CSS selector, with the events that a hand would cause.
func (p *Page) Slide(selector string, value float64) {
	p.t.Helper()
	Eval[bool](p, fmt.Sprintf(`(input => {
		input.value = %v;
		return ["input", "change"].every(type => input.dispatchEvent(new Event(type, {bubbles: true})));
	})(document.querySelector(%q))`, value, selector))
}

// Emulate shows the page for a medium, "screen" or "print", in the "light" or "dark" scheme.
func (p *Page) Emulate(medium, scheme string) {
	p.t.Helper()
	p.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Media:    medium,
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		return err
	}))
}

// Screenshot returns a PNG of the first element that matches a CSS selector.
func (p *Page) Screenshot(selector string) []byte {
	p.t.Helper()
	return run(p, "screenshot of "+selector, chromedp.Screenshot(chromedp.CSS(selector)))
}
