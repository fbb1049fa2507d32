package widgets

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"os"
	"strings"
	"time"

	"github.com/janpfeifer/gonb/gonbui"
	"github.com/janpfeifer/gonb/gonbui/comms"
	"github.com/janpfeifer/gonb/gonbui/protocol"

	"github.com/odecal/odecal/widgets/internal/page"
)

// A Slider offers a choice among numbers.
type Slider struct {
	Label  string
	Values []float64
	Start  int // the index of the value that is shown first
}

// Live shows a slider, and what compute returns for its value, as [Show] would.
// Each move calls compute again, and ends the context of a call that is still at work.
//
// The cell runs until the reader presses Done, interrupts the kernel, or leaves
// the slider alone for five minutes. The last view then stays in the notebook.
// A live slider needs JupyterLab. Anywhere else, as in a report, Live shows the
// view at the starting value, and returns.
func Live[T any](slider Slider, compute func(ctx context.Context, value float64) (T, error)) {
	if slider.Start < 0 || slider.Start >= len(slider.Values) || compute == nil {
		fail(errors.New("a live slider needs values, a start that is the index of one, and a function"))
	}
	ctx := context.Background()
	if gonbui.IsNotebook {
		ctx = Context()
	}
	first := Must(compute(ctx, slider.Values[slider.Start]))
	id := gonbui.UniqueId()
	moves := slider.connect(ctx, id)
	if moves == nil {
		Show(slider.setting(slider.Start), first)
		return
	}
	display := func(markup string) { gonbui.UpdateHTML(id+"-view", markup) }
	display(Must(inline(ctx, first)))
	last := follow(ctx, moves, slider.Start, idleLimit, display, func(ctx context.Context, i int) (string, error) {
		value, err := compute(ctx, slider.Values[i])
		if err != nil {
			return "", err
		}
		return inline(ctx, value)
	})
	gonbui.UpdateHTML(id, page.Summary(slider.setting(last)).HTML)
	send()
}

func (s Slider) setting(i int) string {
	return fmt.Sprintf("%s = %.6g", cmp.Or(s.Label, "value"), s.Values[i])
}

const (
	answerLimit = 5 * time.Second // for a browser to answer
	idleLimit   = 5 * time.Minute
	done        = -1 // what the button sends, in place of an index
)

//go:embed live.html
var liveSource string

var liveTemplate = template.Must(template.New("").Parse(liveSource))

// connect displays the slider and returns its moves, or nil if no browser answers.
// GoNB's own slider would wait for one for ever.
func (s Slider) connect(ctx context.Context, id string) <-chan int {
	if !gonbui.IsNotebook || os.Getenv(protocol.GONB_JUPYTER_KERNEL_ID_ENV) == "" { // no Jupyter server started the kernel
		return nil
	}
	var settings []string
	for i := range s.Values {
		settings = append(settings, s.setting(i))
	}
	var markup strings.Builder
	fields := map[string]any{"ID": "odecal-" + id, "Settings": settings, "Start": s.Start, "Done": done}
	Must(0, liveTemplate.Execute(&markup, fields))

	moves := make(chan int)
	// The subscription ends with the cell: GoNB v0.11 deadlocks on a value that follows Unsubscribe.
	comms.Subscribe("/odecal-"+id, func(_ string, i int) {
		if done <= i && i < len(s.Values) {
			moves <- i
		}
	})
	gonbui.UpdateHTML(id, markup.String())
	gonbui.Sync()
	select {
	case <-moves: // the page's greeting
		return moves
	case <-time.After(answerLimit):
	case <-ctx.Done():
	}
	gonbui.UpdateHTML(id, "")
	return nil
}

// follow displays the view of each index that arrives, or its error, dropping
// work that a later index overtakes. It returns the index that is on display.
func follow(
	ctx context.Context, moves <-chan int, shown int, idle time.Duration, display func(string),
	view func(context.Context, int) (string, error),
) int {
	var views chan string // nil unless a view is being computed
	wanted, cancel := shown, func() {}
	abandon := func() {
		if cancel(); views != nil {
			<-views // so that calls never overlap
			views = nil
		}
	}
	defer abandon()
	for {
		var rest <-chan time.Time
		if views == nil {
			rest = time.After(idle)
		}
		select {
		case i := <-moves:
			if abandon(); i == done {
				return shown
			}
			work, stop := context.WithCancel(ctx)
			wanted, cancel, views = i, stop, make(chan string, 1)
			go func(out chan<- string) {
				markup, err := view(work, i)
				if err != nil {
					markup = page.Summary("Error: " + err.Error()).HTML
				}
				out <- markup
			}(views)
		case markup := <-views:
			views = nil
			if ctx.Err() == nil {
				shown = wanted
				display(markup)
			}
		case <-rest:
			return shown
		case <-ctx.Done():
			return shown
		}
	}
}

// inline returns a value's whole view as HTML, so that one update replaces it.
func inline(ctx context.Context, value any) (string, error) {
	v, err := viewOf(ctx, value)
	if err != nil {
		return "", err
	}
	return v.html()
}
