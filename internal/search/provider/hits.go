package provider

import (
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"myelin/internal/synapse"
)

// Bounds on one page of a reply.
const (
	maxPageHits     = 100
	maxLinkBytes    = 4096
	maxTitleBytes   = 500
	maxSnippetBytes = 2000
	maxDateBytes    = 64
)

// hitKeys names the keys of a provider's result.
type hitKeys struct{ link, snippet, date string }

// readHits reads a list of results, and skips those without a title or a web link.
func readHits(results gjson.Result, keys hitKeys) []Hit {
	hits := make([]Hit, 0, webPageSize)
	if !results.IsArray() {
		return hits
	}
	results.ForEach(func(_, result gjson.Result) bool {
		var hit Hit
		result.ForEach(func(key, value gjson.Result) bool {
			switch text := strings.TrimSpace(value.Str); key.Str {
			case "title":
				hit.Title = cut(text, maxTitleBytes)
			case keys.link:
				hit.Link = text
			case keys.snippet:
				hit.Snippet = cut(text, maxSnippetBytes)
			case keys.date:
				hit.Date = cut(text, maxDateBytes)
			}
			return true
		})
		isWeb := strings.HasPrefix(hit.Link, "https://") || strings.HasPrefix(hit.Link, "http://")
		if hit.Title != "" && isWeb && len(hit.Link) <= maxLinkBytes {
			if hit.Date != "" {
				hit.Published = readDate(hit.Date, time.Now())
			}
			hits = append(hits, hit)
		}
		return len(hits) < maxPageHits
	})
	return hits
}

var ageUnits = map[string]time.Duration{
	"second": time.Second, "sec": time.Second, "minute": time.Minute, "min": time.Minute, "hour": time.Hour,
	"day": 24 * time.Hour, "week": 7 * 24 * time.Hour, "month": 30 * 24 * time.Hour, "year": 365 * 24 * time.Hour,
}

// readDate reads a result's date, also in Google's English display forms. It returns zero for any other.
func readDate(text string, now time.Time) time.Time {
	if age, ok := strings.CutSuffix(text, " ago"); ok {
		number, unitName, _ := strings.Cut(age, " ")
		n, err := strconv.ParseUint(number, 10, 8)
		unit, known := ageUnits[strings.TrimSuffix(unitName, "s")]
		if err != nil || !known {
			return time.Time{}
		}
		return now.UTC().Add(-time.Duration(n) * unit)
	}
	for _, layout := range []string{"Jan 2, 2006", "2 Jan 2006", "January 2, 2006"} {
		if date, err := time.Parse(layout, text); err == nil {
			return date
		}
	}
	date, _ := synapse.ParseDate(text)
	return date
}
