package ticks

import (
	"time"

	"gonum.org/v1/plot"

	"github.com/odecal/odecal/odecal/series"
)

// Dates puts ticks at round times of the calendar. A label names the year (or,
// for times of day, the day) only where it differs from the label before.
type Dates struct {
	Space
	Clock series.Clock
}

// A calendarStep is a number of months, or else a duration.
type calendarStep struct {
	months              int
	duration            time.Duration
	short, full, period string // layouts: the full one is used when the period changes
}

var calendarSteps = func() (steps []calendarStep) {
	add := func(unit time.Duration, short, full, period string, counts ...time.Duration) {
		for _, n := range counts {
			steps = append(steps, calendarStep{0, n * unit, short, full, period})
		}
	}
	add(time.Millisecond, "05.000", "15:04:05.000", "15:04", 1, 2, 5, 10, 20, 50, 100, 200, 500)
	add(time.Second, "15:04:05", "2 Jan 15:04:05", "2 Jan", 1, 2, 5, 15, 30)
	add(time.Minute, "15:04", "2 Jan 15:04", "2 Jan", 1, 2, 5, 15, 30, 60, 120, 180, 360, 720)
	add(24*time.Hour, "2 Jan", "2 Jan 2006", "2006", 1, 2, 4, 7, 14)
	for _, n := range []int{1, 2, 3, 4, 6} {
		steps = append(steps, calendarStep{n, 0, "Jan", "Jan 2006", "2006"})
	}
	for _, n := range []int{1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000} {
		steps = append(steps, calendarStep{12 * n, 0, "2006", "2006", "2006"})
	}
	return steps
}()

// Ticks implements [plot.Ticker].
func (d Dates) Ticks(lo, hi float64) []plot.Tick {
	for _, step := range calendarSteps {
		if ticks := step.ticks(d.Clock, lo, hi); len(ticks) > 0 && d.fits(ticks, between(lo, hi)) {
			return ticks
		}
	}
	middle := (lo + hi) / 2
	return []plot.Tick{{Value: middle, Label: d.Clock.Date(middle).Format(time.DateOnly)}}
}

// ticks stops at one more than an axis can hold.
func (s calendarStep) ticks(clock series.Clock, lo, hi float64) (ticks []plot.Tick) {
	t, zone := clock.Date(lo), time.Duration(clock.Offset)*time.Second
	if s.months > 0 {
		months := 12*t.Year() + int(t.Month()) - 1
		t = time.Date(0, time.Month(1+months-months%s.months), 1, 0, 0, 0, 0, t.Location())
	} else {
		t = t.Add(zone).Truncate(s.duration).Add(-zone)
	}
	period := ""
	for range most + 2 {
		if v := series.Days(t); lo <= v && v <= hi {
			layout := s.short
			if p := t.Format(s.period); p != period {
				layout, period = s.full, p
			}
			ticks = append(ticks, plot.Tick{Value: v, Label: t.Format(layout)})
		}
		t = t.AddDate(0, s.months, 0).Add(s.duration)
	}
	return ticks
}
