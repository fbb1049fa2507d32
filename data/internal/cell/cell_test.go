package cell

import (
	"testing"
	"time"
)

func TestParseNumber(t *testing.T) {
	for text, want := range map[string]Number{
		"12": {Either, 12, 12}, "1,234": {Either, 1234, 1.234}, "-1.234": {Either, -1.234, -1234}, "1 234": {Either, 1234, 1234},
		"0.123": {Point, 0.123, 0}, "1234.567": {Point, 1234.567, 0}, "1'234.5": {Point, 1234.5, 0}, "12,34,567": {Point, 1234567, 0},
		"1.5D+02": {Point, 150, 0}, ".5": {Point, 0.5, 0}, "1.5e3": {Point, 1500, 0},
		"0,123": {Comma, 0, 0.123}, "1.234.567": {Comma, 0, 1234567}, "−1,5E-1": {Comma, 0, -0.15},
		"1,2,3": {}, "1 2": {}, "1.2.2024": {}, "0x10": {}, "1_000": {}, "Inf": {}, "1e999": {}, "1D3": {}, "e": {}, "5%": {}, "1,234,": {},
	} {
		if got := ParseNumber(text); got != want {
			t.Errorf("ParseNumber(%q) = %v, want %v", text, got, want)
		}
	}
}

// The standard library's spellings of an instant read as that instant.
func TestParseDate(t *testing.T) {
	for _, zone := range []*time.Location{time.UTC, time.FixedZone("EST", -5*3600)} {
		for want := time.Date(1969, 1, 1, 0, 0, 0, 0, zone); want.Year() < 2068; want = want.Add(9973*time.Hour + 61*time.Minute) {
			for _, layout := range []string{
				time.RFC3339, time.RFC1123, time.RFC1123Z, time.RFC822Z, time.RFC850, time.UnixDate, time.RubyDate,
				"2006-01-02 15:04:05 -0700 MST", "January 2, 2006 at 3:04 PM MST", "02/01/2006 15:04-07", "20060102T150405Z0700",
			} {
				text := want.Format(layout)
				date, ok := ParseDate(text)
				if got, exists := date.In(DMY); !ok || !exists || !got.Equal(want) {
					t.Fatalf("%q read as %v (%v, %v)", text, got, ok, exists)
				}
			}
		}
	}
	for _, text := range []string{"Jan-24", "2024-01-05 25:00", "2024-01-05 10:00 CST", "2024-01-05 13:00 PM", "sample 1 2 3", "1/2/3/4"} {
		if _, ok := ParseDate(text); ok {
			t.Errorf("%q read as a date", text)
		}
	}
}
