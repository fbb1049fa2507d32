package series

import (
	"math"
	"strconv"
	"time"

	"github.com/odecal/odecal/internal/num"
)

const secondsPerDay = 24 * 60 * 60

// A Clock says how to read times. The zero value is plain numbers in a column named "time".
type Clock struct {
	Name   string // of the time column; "" means "time"
	Unit   string // of numeric times, where known
	Dates  bool   // times are days since 1970-01-01 UTC
	Zoned  bool   // the dates came with a zone, and are shown with one
	Offset int    // of that zone, in seconds east of UTC
}

// Days returns the time of a date on a clock with Dates.
func Days(date time.Time) float64 {
	return (float64(date.Unix()) + float64(date.Nanosecond())/1e9) / secondsPerDay
}

// Label returns the name of the time column.
func (c Clock) Label() string {
	if c.Name == "" {
		return "time"
	}
	return c.Name
}

// Date is the inverse of [Days], to ten microseconds, in the clock's zone.
func (c Clock) Date(t float64) time.Time {
	seconds, fraction := math.Modf(t * secondsPerDay)
	return time.Unix(int64(seconds), int64(math.Round(fraction*1e5))*1e4).In(time.FixedZone("", c.Offset))
}

// Format returns t as a number at full precision, or as an ISO 8601 date.
func (c Clock) Format(t float64) string {
	switch {
	case !c.Dates:
		return string(num.Append(nil, t))
	case c.Zoned:
		return c.Date(t).Format(time.RFC3339Nano)
	case t == math.Floor(t):
		return c.Date(t).Format(time.DateOnly)
	}
	return c.Date(t).Format("2006-01-02 15:04:05.99999")
}

// brief is like Format, but keeps only the digits of a number that matter beside span.
func (c Clock) brief(t, span float64) string {
	if !c.Dates && span > 0 && t != 0 && t != math.Floor(t) {
		digits := 4 + max(0, int(math.Ceil(math.Log10(math.Abs(t)/span))))
		t, _ = strconv.ParseFloat(strconv.FormatFloat(t, 'g', digits, 64), 64) // it was just written
	}
	return c.Format(t)
}
