package provider

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"myelin/internal/synapse"
)

const (
	maxQueryBytes = 1000
	// Engines ignore the end of a long query, so only this much of it goes to site: operators. Hosts are checked against
	// every domain all the same.
	maxSiteBytes = 250
)

// cut shortens text to at most maxBytes, between characters.
func cut(text string, maxBytes int) string {
	if len(text) <= maxBytes {
		return text
	}
	for maxBytes > 0 && !utf8.RuneStart(text[maxBytes]) {
		maxBytes--
	}
	return text[:maxBytes]
}

// cleanText returns a user's query as one bounded line.
func cleanText(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.IsSpace(r) {
			return ' '
		}
		return r
	}, cut(strings.TrimSpace(text), maxQueryBytes)))
}

// searchText joins the user's text and our site: operators, so that the text cannot quote, group, negate or offer an
// alternative to them.
func searchText(text, sites string) string {
	if sites == "" {
		return text
	}
	words := strings.FieldsFunc(closeQuotes(text), func(r rune) bool { return strings.ContainsRune(" ()|", r) })
	for i, word := range words {
		if bare := strings.Trim(word, `"`); bare == "OR" || bare == "AND" || bare == "NOT" {
			words[i] = strings.ToLower(word)
		}
	}
	words = slices.DeleteFunc(words, func(word string) bool { return strings.Trim(word, "-") == "" })
	return strings.Join(append(words, sites), " ")
}

var curlyQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`)

// closeQuotes drops a quotation mark that has no partner.
func closeQuotes(text string) string {
	text = curlyQuotes.Replace(text)
	if strings.Count(text, `"`)%2 == 0 {
		return text
	}
	last := strings.LastIndexByte(text, '"')
	return text[:last] + " " + text[last+1:]
}

// domainFilter holds bare, lower-case host names.
type domainFilter struct {
	include, exclude []string
	restricted       bool // domains were given to include, even if none of them is a host name
}

func newDomainFilter(include, exclude []string) domainFilter {
	return domainFilter{
		include: hostNames(include), exclude: hostNames(exclude),
		restricted: slices.ContainsFunc(include, func(entry string) bool { return strings.TrimSpace(entry) != "" }),
	}
}

func hostNames(entries []string) []string {
	var hosts []string
	for _, entry := range entries {
		entry = strings.TrimSpace(entry)
		if !strings.Contains(entry, "://") {
			entry = "//" + entry
		}
		host, err := idna.Lookup.ToASCII(strings.Trim(hostOf(entry), "*."))
		if err == nil && host != "" && len(host) < maxSiteBytes {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

func (d domainFilter) allowsNothing() bool { return d.restricted && len(d.include) == 0 }

func (d domainFilter) allows(link string) bool {
	if !d.restricted && len(d.exclude) == 0 {
		return true
	}
	host, _ := idna.ToASCII(strings.TrimSuffix(hostOf(link), "."))
	covers := func(domain string) bool { return host == domain || strings.HasSuffix(host, "."+domain) }
	return (!d.restricted || slices.ContainsFunc(d.include, covers)) && !slices.ContainsFunc(d.exclude, covers)
}

func (d domainFilter) operators() string {
	room := maxSiteBytes
	take := func(operator string, hosts []string) (terms []string) {
		for _, host := range hosts {
			if size := len(" OR ") + len(operator) + len(host); size <= room {
				terms, room = append(terms, operator+host), room-size
			}
		}
		return terms
	}
	terms := take("site:", d.include)
	if len(terms) > 1 {
		terms = []string{"(" + strings.Join(terms, " OR ") + ")"}
	}
	return strings.Join(append(terms, take("-site:", d.exclude)...), " ")
}

// wholeDays drops the time of day, which no web provider takes, so that like searches can share a call.
func wholeDays(w synapse.Window) synapse.Window {
	const day = 24 * time.Hour
	return synapse.Window{Start: w.Start.UTC().Truncate(day), End: w.End.UTC().Truncate(day)}
}

// dayRange writes both ends of a window, for providers that need both.
func dayRange(w synapse.Window, layout string) (first, last string) {
	if w.Start.IsZero() {
		w.Start = time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if w.End.IsZero() {
		w.End = time.Now().UTC().AddDate(0, 0, 1)
	}
	return w.Start.Format(layout), w.End.Format(layout)
}

// languageCode returns the language of a tag such as "pt-BR", or "" if it is none.
func languageCode(tag string) string {
	if end := strings.IndexAny(tag, "-_"); end >= 0 {
		tag = tag[:end]
	}
	return letters(tag, 3)
}

func regionCode(code string) string {
	if code = letters(code, 2); code == "uk" {
		return "gb"
	}
	return code
}

// letters returns a code of 2 to maxLetters letters in lower case, or "".
func letters(code string, maxLetters int) string {
	code = strings.ToLower(strings.TrimSpace(code))
	if len(code) < 2 || len(code) > maxLetters || strings.ContainsFunc(code, func(r rune) bool { return r < 'a' || r > 'z' }) {
		return ""
	}
	return code
}
