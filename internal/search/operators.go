package search

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"myelin/internal/search/provider"
	"myelin/internal/synapse"
)

var (
	queryWord = regexp.MustCompile(`(?:"[^"]*"?|[^\s"])+`) // a phrase in quotes is one word
	handle    = regexp.MustCompile(`^\w{1,15}$`)
)

// liftOperators moves the filters that are written in a query into its fields. Providers then get each in their own
// syntax, and the results are checked against it. An operator in brackets or beside OR does not bind every result, so it
// stays where it is.
func liftOperators(request synapse.XSearch) provider.XQuery {
	query := provider.XQuery{XSearch: request, Window: request.Window()}
	query.User = strings.TrimPrefix(strings.TrimSpace(query.User), "@")
	words := queryWord.FindAllString(request.Query, -1)
	var kept []string
	depth := 0
	for i, word := range words {
		alternative := i > 0 && words[i-1] == "OR" || i+1 < len(words) && words[i+1] == "OR"
		if depth > 0 || alternative || !lift(&query, word) {
			kept = append(kept, word)
		}
		if !strings.Contains(word, `"`) {
			depth += strings.Count(word, "(") - strings.Count(word, ")")
		} else {
			depth += strings.Count(word[:strings.Index(word, `"`)], "(") - strings.Count(word[strings.LastIndex(word, `"`):], ")")
		}
	}
	query.Query = strings.Join(kept, " ")
	return query
}

// lift applies one word to the query's fields, and reports whether it was an operator that they can hold.
func lift(query *provider.XQuery, word string) bool {
	name, value, _ := strings.Cut(word, ":")
	switch name = strings.ToLower(name); name {
	case "from":
		return liftName(&query.User, strings.TrimPrefix(value, "@"))
	case "lang":
		return liftName(&query.Lang, strings.ToLower(value))
	case "min_faves":
		return liftMinimum(&query.MinLikes, value)
	case "min_retweets":
		return liftMinimum(&query.MinRetweets, value)
	case "min_replies":
		return liftMinimum(&query.MinReplies, value)
	case "since", "since_time":
		start, ok := operatorTime(value)
		if ok && start.After(query.Window.Start) {
			query.Window.Start = start
		}
		return ok
	case "until", "until_time":
		end, ok := operatorTime(value)
		if ok && (query.Window.End.IsZero() || end.Before(query.Window.End)) {
			query.Window.End = end
		}
		return ok
	case "filter", "-filter":
		field := map[string]**bool{
			"verified": &query.Verified, "blue_verified": &query.BlueVerified, "quote": &query.IsQuote,
			"images": &query.IsImage, "videos": &query.IsVideo,
		}[strings.ToLower(value)]
		if field != nil && *field == nil {
			*field = new(name == "filter")
		}
		return field != nil && **field == (name == "filter")
	}
	return false
}

func liftName(field *string, value string) bool {
	if *field == "" && handle.MatchString(value) {
		*field = value
	}
	return value != "" && strings.EqualFold(*field, value)
}

func liftMinimum(field *int, value string) bool {
	minimum, err := strconv.Atoi(value)
	if err == nil {
		*field = max(*field, minimum)
	}
	return err == nil
}

func operatorTime(value string) (time.Time, bool) {
	if seconds, err := strconv.ParseUint(value, 10, 33); err == nil {
		return time.Unix(int64(seconds), 0).UTC(), true
	}
	return synapse.ParseDate(value)
}
