package bar

import (
	"sync"
	"time"

	"github.com/odecal/odecal/internal/progress"
)

const (
	delay    = 500 * time.Millisecond // before a task is shown
	interval = 100 * time.Millisecond // between redraws
	silence  = 2 * time.Second        // after which the shown task gives way to another
)

// A Display shows one task at a time. Its methods are never called
// concurrently, and Erase only follows Draw.
type Display interface {
	Draw(Status)
	Erase()
}

// On returns a hook that shows on d the tasks that outlast half a second.
func On(d Display) progress.Func {
	t := &tracker{display: d, tasks: map[string]*task{}}
	return t.report
}

type task struct {
	start       time.Time
	first, done int // resumed work starts above zero
}

type tracker struct {
	mu      sync.Mutex
	display Display
	tasks   map[string]*task
	shown   *task
	drawn   time.Time
}

func (t *tracker) report(name string, done, total int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now, k := time.Now(), t.tasks[name]
	if done >= total {
		delete(t.tasks, name)
		if k != nil && k == t.shown {
			t.display.Erase()
			t.shown = nil
		}
		return
	}
	if k == nil {
		k = &task{start: now, first: done}
		t.tasks[name] = k
	} else if done == 0 && k.done > 0 {
		*k = task{start: now}
	}
	k.done = max(k.done, done) // goroutines report out of order

	wait := interval
	if t.shown != nil && t.shown != k {
		wait = silence
	}
	age := now.Sub(k.start)
	if age < delay || now.Sub(t.drawn) < wait {
		return
	}
	s := Status{Task: name, Fraction: float64(k.done) / float64(total)}
	if k.done > k.first {
		s.Left = time.Duration(float64(age) * float64(total-k.done) / float64(k.done-k.first))
	}
	t.shown, t.drawn = k, now
	t.display.Draw(s)
}
