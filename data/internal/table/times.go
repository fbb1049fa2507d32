package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/odecal/odecal/data/internal/cell"
	"github.com/odecal/odecal/odecal/series"
)

// readTimes sets t's times and clock. marks are the decimal marks of the other columns.
func (r *reader) readTimes(t *series.Table, marks cell.Marks) error {
	if r.TimeStep > 0 {
		return r.countTimes(t)
	}
	if r.time == none {
		return nil
	}
	t.Clock = series.Clock{Name: r.names[r.time]}
	times, err := r.times(&t.Clock, marks)
	if err == nil {
		t.Times = times
		return nil
	}
	if r.guessedTime {
		err = fmt.Errorf("%w; if the times are in another column, set %s", err, timeOption)
	}
	// A caller who names only variables may have no use for times.
	if len(r.variables) == 0 || r.Columns == nil || r.Time != "" || r.name != none ||
		r.DefaultTime != "" && !r.guessedTime {
		return err
	}
	t.Clock = (series.Clock{})
	if !r.guessedTime {
		r.warn("the times were left out: %v", err)
	}
	return nil
}

func (r *reader) times(clock *series.Clock, marks cell.Marks) ([]float64, error) {
	text := func(k int) string { return r.cell(k, r.time) }
	for k := range r.body {
		if cell.Missing(text(k)) {
			return nil, fmt.Errorf("%s: the time is missing; fill it in, or delete the row", r.at(k, r.time))
		}
	}
	switch {
	case r.holdsDates(r.time) && r.timeParts != nil:
		return r.dates(clock, func(k int) string { return text(k) + " " + r.cell(k, r.timeParts[0]) })
	case r.holdsDates(r.time):
		return r.dates(clock, text)
	case r.timeParts != nil:
		r.warn("the columns for the year and its parts were read as one date; to use the year alone, set %s",
			timeOption)
		clock.Name = "date"
		return r.dates(clock, func(k int) string {
			date := text(k)
			for _, j := range r.timeParts {
				date += "-" + r.cell(k, j)
			}
			return date
		})
	case r.holdsDurations(r.time):
		clock.Unit = "s"
		return r.durations()
	case r.holdsCompactDates():
		if baseName(clock.Name) != "date" {
			r.warn("times such as %s were read as dates", text(0))
		}
		return r.dates(clock, func(k int) string { return expandDate(text(k)) })
	}
	c := r.scan(cell.Point, r.time)[0]
	if c.word != none {
		return nil, r.notATime(c.word, text(c.word), "a number or a date such as 2024-01-31")
	}
	if c.bound != none {
		return nil, r.notATime(c.bound, text(c.bound), "a number or a date such as 2024-01-31")
	}
	clock.Unit = r.units[r.time]
	err := r.settle(c, marks)
	return c.values, err
}

func (r *reader) notATime(k int, text, want string) error {
	return fmt.Errorf("%s: %s is not %s", r.at(k, r.time), quote(text), want)
}

// holdsCompactDates reports whether every time is a date such as 20240131, or a
// month such as 202401 in a column of dates.
func (r *reader) holdsCompactDates() bool {
	months := slices.Contains([]string{"date", "month"}, baseName(r.names[r.time]))
	for k := range r.body {
		text := r.cell(k, r.time)
		if len(text) != len("20060102") && (!months || len(text) != len("200601")) || text < "1800" || text >= "2200" ||
			strings.Trim(text, "0123456789") != "" {
			return false
		}
		date, ok := cell.ParseDate(expandDate(text))
		if _, exists := date.In(cell.YMD); !ok || !exists {
			return false
		}
	}
	return true
}

func expandDate(digits string) string { return digits[:4] + "-" + digits[4:6] + "-" + digits[6:] }

func (r *reader) durations() ([]float64, error) {
	times, falls := make([]float64, len(r.body)), none
	for k := range times {
		var ok bool
		times[k], ok = cell.ParseDuration(r.cell(k, r.time))
		if !ok {
			return nil, r.notATime(k, r.cell(k, r.time), "a time such as 13:05:00")
		}
		if k > 0 && times[k] < times[k-1]-12*3600 && falls == none {
			falls = k
		}
	}
	if first := r.cell(0, r.time); strings.Count(first, ":") == 1 {
		r.warn("times such as %s were read as hours and minutes, and count in seconds", quote(first))
	}
	if falls != none && r.run == none {
		r.warn("%s: the time falls back; if midnight has passed, add a column of dates", r.at(falls, r.time))
	}
	return times, nil
}

// A reading is a column of dates under one order of day and month.
type reading struct {
	order  cell.Order
	days   []float64 // up to the first date that does not exist
	offset int       // of the earliest date
}

func (g reading) span() float64 { return slices.Max(g.days) - slices.Min(g.days) }

// dates returns the days of each entry's text, in the one order that suits the whole column.
func (r *reader) dates(clock *series.Clock, text func(k int) string) ([]float64, error) {
	dates := make([]cell.Date, len(r.body))
	for k := range dates {
		var ok bool
		dates[k], ok = cell.ParseDate(text(k))
		if !ok {
			return nil, r.notATime(k, text(k), "a date such as 2024-01-31 or 2024-01-31T13:05:00+01:00")
		}
		if _, zoned := dates[k].Zone(); k == 0 {
			clock.Zoned = zoned
		} else if zoned != clock.Zoned {
			return nil, fmt.Errorf("%s: of %s and %s in row %d, only one has a time zone; give a zone to all or to none", r.at(k, r.time), quote(text(k)), quote(text(0)), r.body[0]+1)
		}
	}
	short := slices.ContainsFunc(dates, cell.Date.ShortYear)
	orders := []cell.Order{cell.DMY, cell.MDY}
	switch {
	case r.DateOrder != "":
		orders = []cell.Order{cell.Order(r.DateOrder)}
	case !slices.ContainsFunc(dates, cell.Date.NeedsOrder):
		orders = orders[:1]
	case short:
		orders = append(orders, cell.YMD)
	}
	best, err := r.chooseOrder(dates, orders, text)
	if err != nil {
		return nil, err
	}
	clock.Dates, clock.Offset = true, best.offset
	if short {
		first := clock.Date(slices.Min(best.days)).Format(time.DateOnly)
		last := clock.Date(slices.Max(best.days)).Format(time.DateOnly)
		r.warn("the years have two digits, and the dates were read as running from %s to %s; if that is wrong, write four digits or set %s",
			first, last, dateOrderOption)
	}
	return best.days, nil
}

func (r *reader) chooseOrder(dates []cell.Date, orders []cell.Order, text func(k int) string) (reading, error) {
	var valid []reading
	furthest := reading{order: orders[0]}
	for _, order := range orders {
		switch g := readDates(dates, order); {
		case len(g.days) < len(dates):
			if len(g.days) > len(furthest.days) {
				furthest = g
			}
		case order == cell.YMD && len(valid) > 0 && g.span() > valid[0].span():
			// Nearly any 13/01/24 could be in 2013, but days so read spread over decades.
		default:
			valid = append(valid, g)
		}
	}
	if len(valid) == 0 {
		k := len(furthest.days)
		if dates[k].NeedsOrder() {
			return reading{}, fmt.Errorf("%s: %s is not a day of the calendar in the order %s; write all dates in one order, which %s can name", r.at(k, r.time), quote(text(k)), furthest.order, dateOrderOption)
		}
		return reading{}, r.notATime(k, text(k), "a day of the calendar")
	}
	for _, other := range valid[1:] {
		for k, day := range valid[0].days {
			if other.days[k] != day {
				show := series.Clock{Dates: true}.Format
				return reading{}, fmt.Errorf("%s: the date %s is ambiguous, as it may mean %s or %s; set %s to %s or %s",
					r.at(k, r.time), quote(text(k)), show(day), show(other.days[k]), dateOrderOption, valid[0].order, other.order)
			}
		}
	}
	return valid[0], nil
}

func readDates(dates []cell.Date, order cell.Order) reading {
	g, earliest := reading{order: order, days: make([]float64, 0, len(dates))}, math.Inf(1)
	for _, date := range dates {
		instant, ok := date.In(order)
		if !ok {
			break
		}
		day := series.Days(instant)
		g.days = append(g.days, day)
		if day < earliest {
			earliest = day
			g.offset, _ = date.Zone()
		}
	}
	return g
}
