package rules

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"myelin/internal/synapse"
)

func near(a, b float64) bool { return math.Abs(a-b) < 0.005 }

func TestSpeed(t *testing.T) {
	fast := synapse.AISearch{Mode: synapse.ModeFast}
	for _, c := range []struct {
		request             synapse.Request
		seconds, multiplier float64
	}{
		{fast, 0.9, 0.40}, {fast, 1, 1}, {fast, 3, 1}, {fast, 4, 0.87}, {fast, 5, 0.73}, {fast, 6, 0.60}, {fast, 9, 0.40},
		{synapse.AISearch{Mode: synapse.ModeBalanced}, 9, 1}, {synapse.AISearch{Mode: synapse.ModeBalanced}, 14.5, 0.75},
		{synapse.AISearch{Mode: synapse.ModeDeep}, 18, 1}, {synapse.AISearch{Mode: synapse.ModeDeep}, 26.5, 0.925},
		{synapse.XSearch{Count: 39}, 10.5, 0.85}, {synapse.XSearch{Count: 40}, 9, 1}, {synapse.XSearch{Count: 100}, 26.5, 0.85},
		{synapse.WebSearch{}, 1.4, 0.70}, {synapse.WebSearch{}, 3, 1}, {synapse.WebSearch{}, 7.5, 0.70},
	} {
		got := SpeedOf(c.request).Multiplier(time.Duration(c.seconds * float64(time.Second)))
		if !near(got, c.multiplier) {
			t.Errorf("%s at %v s: got %.3f, want %.3f", c.request.Lane(), c.seconds, got, c.multiplier)
		}
	}
}

// tweets returns four valid tweets, one a day from 4 July back.
func tweets(layout string) []synapse.Tweet {
	list := make([]synapse.Tweet, 4)
	for i := range list {
		list[i] = synapse.Tweet{
			ID: fmt.Sprint(i + 1), Text: fmt.Sprint("news ", i), User: &synapse.User{ID: "7", Username: "Ann"},
			CreatedAt: time.Date(2026, 7, 4-i, 0, 0, 0, 0, time.UTC).Format(layout),
		}
		list[i].URL = TweetLink(&list[i])
	}
	return list
}

func expect(t *testing.T, verdict Verdict, name string, penalty float64) {
	t.Helper()
	var want []string
	if name != "" {
		want = []string{name}
	}
	if !slices.Equal(verdict.Checks.Failed(), want) || !near(verdict.Checks.Kept(), 1-penalty) {
		t.Errorf("want only %q to fail, at %.2f; got %+v", name, penalty, verdict.Checks)
	}
}

func TestJudgeAI(t *testing.T) {
	type call struct {
		synapse.AISearch
		synapse.AIAnswer
		web     []synapse.Source
		elapsed time.Duration
	}
	say := func(text string) func(*call) { return func(c *call) { c.Pieces = Pieces(text) } }
	for _, c := range []struct {
		check   string
		penalty float64
		spoil   func(*call)
	}{
		{"", 0, func(*call) {}},
		{"", 0, func(c *call) { c.ResultType, c.Pieces, c.Completion = synapse.OnlyLinks, nil, nil }},
		{"", 0, say("#1 [a](https://x.com/ann/status/2)")},
		{CheckTooFast, 1, func(c *call) { c.elapsed = 999 * time.Millisecond }},
		{CheckTimeout, 0.4, func(c *call) { c.elapsed = 16100 * time.Millisecond }},
		{CheckCount, 0.25, func(c *call) { c.Tweets = c.Tweets[:3] }},
		{CheckCount, 0.5, func(c *call) { c.Tweets, c.web = c.Tweets[:3], c.web[:2] }},
		{CheckDuplicates, 1, func(c *call) { c.web[1].Link = c.web[0].Link + "/?utm_id=1" }},
		{CheckDuplicates, 1, func(c *call) { c.Tweets[1].Text = "@bob NEWS 0 https://t.co/a" }},
		{CheckSchema, 0.125, func(c *call) { c.web[1].Snippet = "" }},
		{CheckSchema, 0.125, func(c *call) { c.Tweets[1].User = nil }},
		{CheckSchema, 0.125, func(c *call) { c.Tweets[1].Entities = &synapse.Entities{UserMentions: []synapse.Mention{{}}} }},
		{CheckDateRange, 0.5, func(c *call) { c.StartDate, c.EndDate = "2026-07-02", "2026-07-03" }},
		{CheckDateFormat, 1, func(c *call) { c.Tweets = tweets(synapse.XTimeLayout) }},
		{CheckDomainFilter, 0.25, func(c *call) { c.ExcludeDomains = []string{"site3.com"} }},
		{CheckEvidence, 0.25, func(c *call) { c.web[2].Highlights = []string{"made up"} }},
		{CheckStreaming, 0.03, func(c *call) { c.Pieces = append(c.Pieces, " one two three four five") }},
		{CheckSummaryStructure, 1, say("No link.")},
		{CheckSummaryStructure, 1, say("Yes [1](https://site0.com)\n## More")},
		{CheckSummaryStructure, 1, say("Yes [1](https://site0.com) [2](http://site1.com)")},
		{CheckCompletion, 0, func(c *call) { c.Completion = nil }},
		{CheckCompletion, 0, func(c *call) { c.Completion = new("<Answer>") }},
	} {
		summary := "Yes [1](https://www.Site0.com/)."
		made := call{
			AISearch: synapse.AISearch{Mode: synapse.ModeFast, Count: 4, Tools: []synapse.Tool{synapse.ToolWeb, synapse.ToolTwitter}},
			AIAnswer: synapse.AIAnswer{Tweets: tweets(synapse.AITimeLayout), Pieces: Pieces(summary), Completion: &summary},
			elapsed:  2 * time.Second,
		}
		for i := range 4 {
			link := fmt.Sprintf("https://site%d.com", i)
			made.web = append(made.web, synapse.Source{Title: "T", Link: link, Snippet: "S", Highlights: []string{"b c"}, Text: "a b c"})
		}
		c.spoil(&made)
		made.Sources = map[synapse.Tool][]synapse.Source{synapse.ToolWeb: made.web}
		verdict := JudgeAI(made.AISearch, made.AIAnswer, made.elapsed)
		expect(t, verdict, c.check, c.penalty)
		if c.check == CheckCompletion && verdict.Credit != 0 || c.check == "" && verdict.Multiplier != 1 {
			t.Errorf("%q: credit %v", c.check, verdict.Credit)
		}
	}
}

func TestJudgeX(t *testing.T) {
	const elapsed = 2 * time.Second
	top, latest := synapse.XSearch{Count: 4}, synapse.XSearch{Count: 4, Sort: synapse.SortLatest}
	list := tweets(synapse.XTimeLayout)
	expect(t, JudgeX(latest, list, elapsed), "", 0)
	slices.Reverse(list)
	expect(t, JudgeX(top, list, elapsed), "", 0)
	expect(t, JudgeX(latest, list, elapsed), CheckSortOrder, 1)
	expect(t, JudgeX(top, tweets(synapse.AITimeLayout), elapsed), CheckDateFormat, 1.0/39)
	expect(t, JudgeX(latest, tweets(synapse.AITimeLayout), elapsed), CheckDateFormat, 1)
	if credit := JudgeX(top, nil, elapsed).Credit; !near(credit, 5.0/9) {
		t.Errorf("an empty answer is timed at its budget, got the credit %v", credit)
	}
}

func TestJudgeWeb(t *testing.T) {
	request := synapse.WebSearch{Num: 2}
	a, b := synapse.WebResult{Title: "A", Snippet: "a", Link: "https://a.com"}, synapse.WebResult{Title: "B", Link: "https://b.com"}
	expect(t, JudgeWeb(request, []synapse.WebResult{a}, 2*time.Second), CheckCount, 0.5)
	expect(t, JudgeWeb(request, []synapse.WebResult{a, a}, 2*time.Second), CheckDuplicates, 1)
	expect(t, JudgeWeb(request, []synapse.WebResult{a, b}, 2*time.Second), CheckSchema, 0.5)
	b.Snippet = "b"
	expect(t, JudgeWeb(request, []synapse.WebResult{a, b}, 1400*time.Millisecond), CheckTooFast, 1)
}
