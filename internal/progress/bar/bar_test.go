package bar

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type log []string

func (l *log) Draw(s Status) { *l = append(*l, s.String()) }
func (l *log) Erase()        { *l = append(*l, "erase") }

func TestOnlySlowTasksShow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got log
		report := On(&got)
		report("quick", 0, 2)
		time.Sleep(400 * time.Millisecond)
		report("quick", 1, 2)
		report("quick", 2, 2)

		report("slow", 0, 10)
		report("inner", 0, 10)
		time.Sleep(time.Second)
		report("slow", 2, 10)
		report("slow", 3, 10) // too soon to redraw
		time.Sleep(time.Second)
		report("inner", 5, 10) // the bar is taken
		report("inner", 10, 10)
		report("slow", 10, 10)
		report("slow", 9, 10) // a straggler
		if want := (log{"slow, about 4s left", "erase"}); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestTerminalDrawsAndErases(t *testing.T) {
	var out strings.Builder
	d := &terminal{w: &out}
	d.Draw(Status{Task: "training", Fraction: 0.25, Left: 3 * time.Second})
	if s := out.String(); !strings.Contains(s, "25%") || !strings.Contains(s, "training, about 3s left") {
		t.Errorf("drew %q", s)
	}
	out.Reset()
	d.Erase()
	if s := out.String(); !strings.HasSuffix(s, " \r") || strings.TrimSpace(s) != "" {
		t.Errorf("erased with %q", s)
	}
}

func TestFileGetsNoBar(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(*testing.T) {
		report := New(f)
		report("slow", 0, 2)
		time.Sleep(time.Second)
		report("slow", 1, 2)
	})
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	if b, err := os.ReadFile(f.Name()); err != nil || len(b) > 0 {
		t.Errorf("wrote %q, error %v", b, err)
	}
}

func TestLongWaitsDropTheSeconds(t *testing.T) {
	for left, want := range map[time.Duration]string{95 * time.Second: "1m35s", 2*time.Hour + 20*time.Minute + 10*time.Second: "2h20m"} {
		if got := (Status{Task: "fitting", Left: left}).String(); got != "fitting, about "+want+" left" {
			t.Errorf("%v is written as %q", left, got)
		}
	}
}
