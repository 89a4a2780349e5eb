package synapse

import (
	"strings"
	"time"
)

// The two forms of a tweet's created_at. Validators demand the first in X search and the second in AI search.
const (
	XTimeLayout  = time.RubyDate
	AITimeLayout = "2006-01-02T15:04:05.000Z"
)

var dateLayouts = []string{
	time.RFC3339Nano, time.DateOnly, XTimeLayout, "2006-01-02T15:04:05", time.DateTime, "2006-01-02 15:04:05Z07:00",
	"2006-01-02_15:04:05_UTC",
}

// ParseDate reads a date bound or a tweet's time. A bare date is 00:00 UTC, also as an end bound.
func ParseDate(text string) (time.Time, bool) {
	text = strings.TrimSpace(text)
	if text == "" {
		return time.Time{}, false
	}
	for _, layout := range dateLayouts {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed.UTC(), true
		}
	}
	return time.Time{}, false
}

// Window is a range of time with inclusive bounds. A zero bound is open.
type Window struct{ Start, End time.Time }

// Contains reports whether t is inside the window.
func (w Window) Contains(t time.Time) bool {
	return !t.Before(w.Start) && (w.End.IsZero() || !t.After(w.End))
}

// IsOpen reports whether the window has no bound at all.
func (w Window) IsOpen() bool { return w.Start.IsZero() && w.End.IsZero() }

func newWindow(start, end string) Window {
	var w Window
	w.Start, _ = ParseDate(start)
	w.End, _ = ParseDate(end)
	return w
}

// Window returns the search's date bounds.
func (r XSearch) Window() Window { return newWindow(r.StartDate, r.EndDate) }

var filterDays = map[string]int{
	"PAST_24_HOURS": 1, "PAST_2_DAYS": 2, "PAST_WEEK": 7, "PAST_2_WEEKS": 14,
	"PAST_MONTH": 30, "PAST_2_MONTHS": 60, "PAST_YEAR": 365, "PAST_2_YEARS": 730,
}

// Window returns the search's date bounds. Explicit dates win over date_filter_type.
func (r AISearch) Window(now time.Time) Window {
	w := newWindow(r.StartDate, r.EndDate)
	if days, ok := filterDays[r.DateFilterType]; ok && w.IsOpen() {
		w.Start = now.UTC().AddDate(0, 0, -days)
	}
	return w
}
