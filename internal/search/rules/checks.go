package rules

import (
	"slices"

	"myelin/internal/synapse"
)

// An X search is scored on this many fields of one tweet, and the form of its time is one of them.
const comparedFields = 39

// WebChecks runs the checks of a web search that do not need the clock.
func WebChecks(request synapse.WebSearch, results []synapse.WebResult) Checks {
	invalid := countIf(results, func(r *synapse.WebResult) bool { return r.Title == "" || r.Link == "" || r.Snippet == "" })
	return Checks{
		checkCount(len(results), request.Num),
		fatal(CheckDuplicates, repeatedLink(results, func(r *synapse.WebResult) string { return r.Link })),
		share(CheckSchema, invalid, len(results), "results lack a title, link or snippet"),
	}
}

// XChecks runs the checks of an X search that do not need the clock.
func XChecks(request synapse.XSearch, tweets []synapse.Tweet) Checks {
	checks := Checks{
		checkCount(len(tweets), request.Count),
		fatal(CheckDuplicates, repeatedTweet(tweets)),
		share(CheckSchema, invalidTweets(tweets), len(tweets), "tweets are not valid"),
		checkDateRange(tweets, request.Window()),
	}
	format := checkDateFormat(tweets, synapse.XTimeLayout)
	if request.Sort == synapse.SortLatest {
		return append(checks, fatal(CheckDateFormat, format.Problem), checkSortOrder(tweets))
	}
	format.Penalty /= comparedFields
	return append(checks, format)
}

// AIChecks runs the checks of an AI search that do not need the clock. Evidence is matched against each source's own
// text; validators match it against the page too.
func AIChecks(request synapse.AISearch, answer synapse.AIAnswer) Checks {
	return append(SourceChecks(request, answer), SummaryChecks(request, answer)...)
}

// SourceChecks is the part of AIChecks that reads only sources and tweets.
func SourceChecks(request synapse.AISearch, answer synapse.AIAnswer) Checks {
	web, tweets, sources := answer.Sources[synapse.ToolWeb], answer.Tweets, allSources(answer)
	wantsWeb, wantsTweets := slices.Contains(request.Tools, synapse.ToolWeb), slices.Contains(request.Tools, synapse.ToolTwitter)

	returned := request.Count
	if wantsWeb {
		returned = min(returned, len(web))
	}
	if wantsTweets {
		returned = min(returned, len(tweets))
	}
	repeated := repeatedTweet(tweets)
	for _, tool := range synapse.Tools {
		if repeated == "" {
			repeated = repeatedLink(answer.Sources[tool], func(s *synapse.Source) string { return s.Link })
		}
	}
	invalid := invalidTweets(tweets) + countIf(sources, func(s *synapse.Source) bool { return s.Title == "" || s.Link == "" || s.Snippet == "" })
	checks := Checks{
		checkCount(returned, request.Count),
		fatal(CheckDuplicates, repeated),
		share(CheckSchema, invalid, len(tweets)+len(sources), "results are not valid"),
	}

	if wantsWeb {
		domains := NewDomains(request.IncludeDomains, request.ExcludeDomains)
		foreign := countIf(web, func(s *synapse.Source) bool { return !domains.Allows(s.Link) })
		bare := countIf(web, func(s *synapse.Source) bool { return !HasEvidence(s.Highlights, s.Text) })
		checks = append(checks,
			share(CheckDomainFilter, foreign, len(web), "links break the domain filter"),
			share(CheckEvidence, bare, len(web), "sources have no highlights that occur in their text"))
	}
	if wantsTweets {
		explicit := synapse.XSearch{StartDate: request.StartDate, EndDate: request.EndDate}.Window()
		checks = append(checks, checkDateRange(tweets, explicit), checkDateFormat(tweets, synapse.AITimeLayout))
	}
	return checks
}

// SummaryChecks is the rest of AIChecks. Of the sources it reads only the links.
func SummaryChecks(request synapse.AISearch, answer synapse.AIAnswer) Checks {
	if !request.WantsSummary() {
		return nil
	}
	return Checks{checkStreaming(answer.Pieces), fatal(CheckSummaryStructure, structureProblem(answer)), checkCompletion(answer.Completion)}
}

func checkCount(returned, asked int) Check {
	return share(CheckCount, asked-returned, asked, "results are missing")
}

func repeatedLink[T any](items []T, link func(*T) string) string {
	seen := make(Seen, len(items))
	for i := range items {
		if address := link(&items[i]); !seen.Add(URLKey(address)) {
			return address + " is there twice"
		}
	}
	return ""
}

func allSources(answer synapse.AIAnswer) []synapse.Source {
	var sources []synapse.Source
	for _, tool := range synapse.Tools {
		sources = append(sources, answer.Sources[tool]...)
	}
	return sources
}
