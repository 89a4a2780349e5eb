package search

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"myelin/internal/search/provider"
	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

func TestWeb(t *testing.T) {
	inWorld(t, "costs one call and no page", func(t *testing.T, w *world) {
		w.sites[10].hit.Title, w.sites[10].hit.Date = "The Tay bridge and ...", "2 days ago"
		results, report := w.service().Web(t.Context(), synapse.WebSearch{Query: "tay", Num: 10, Start: 10})
		want := synapse.WebResult{Title: "The Tay bridge and", Link: link(10), Snippet: "About the collapse.", Date: new("2 days ago")}
		if !reflect.DeepEqual(results[0], want) || results[1].Date != nil || report.Failed != nil || len(w.webQueries) != 1 || w.fetched != 0 {
			t.Errorf("got %+v, %+v after %d calls", results, report, len(w.webQueries))
		}
	})
	inWorld(t, "makes up for what cleaning removes", func(t *testing.T, w *world) {
		w.sites[1].hit.Link, w.sites[2].hit.Snippet = link(0)+"#more", ""
		results, report := w.service().Web(t.Context(), synapse.WebSearch{Query: "tay site:test -site:site3.test", Num: 10})
		if results[1].Link != link(4) || len(results) != 10 || report.Failed != nil {
			t.Errorf("got %+v, %+v", results, report)
		}
	})
	inWorld(t, "reads pages when told to", func(t *testing.T, w *world) {
		w.sites[1].delay = forever
		s, began := w.service(), time.Now()
		s.config.ReadWebResults = true
		results, _ := s.Web(t.Context(), synapse.WebSearch{Query: bridgeQuestion, Num: 2})
		if results[0].Title != "Page 0" || results[0].Snippet != bridgeFact || results[1].Title != "Tay bridge" || time.Since(began) > 3*time.Second {
			t.Errorf("got %+v after %v", results, time.Since(began))
		}
	})
	inWorld(t, "is an empty list when the provider fails", func(t *testing.T, w *world) {
		w.searchErr = errDown
		results, report := w.service().Web(t.Context(), synapse.WebSearch{Query: "tay", Num: 10})
		if results == nil || report.Err == nil || !slices.Equal(report.Failed, []string{rules.CheckCount}) {
			t.Errorf("got %v, %+v", results, report)
		}
	})
}

func TestX(t *testing.T) {
	inWorld(t, "drops repeats and invalid tweets", func(t *testing.T, w *world) {
		w.tweets = func(string) []synapse.Tweet {
			return []synapse.Tweet{tweet(1, "Big news"), tweet(2, "@bob big NEWS t.co/a"), tweet(3, ""), tweet(4, "Other news")}
		}
		tweets, report := w.service().X(t.Context(), synapse.XSearch{Query: "news", Count: 2})
		if len(tweets) != 2 || tweets[1].ID != "4" || report.Failed != nil {
			t.Errorf("got %+v, %+v", tweets, report)
		}
	})
	inWorld(t, "finds the ids in addresses", func(t *testing.T, w *world) {
		w.service().XByURLs(t.Context(), synapse.XByURLs{URLs: []string{
			"https://x.com/a/status/12?s=20", " https://mobile.twitter.com/i/web/status/34/photo/1 ", "https://x.com/a", "x.com/b/status/12",
		}})
		if !slices.Equal(w.lookedUp, []string{"12", "34"}) {
			t.Errorf("looked up %q", w.lookedUp)
		}
		if tweets, _ := w.service().XByID(t.Context(), synapse.XByID{ID: "1,2"}); tweets == nil || len(tweets) > 0 {
			t.Errorf("got %v", tweets)
		}
	})
}

func TestOperators(t *testing.T) {
	day := func(n int) time.Time { return time.Date(2026, 7, n, 0, 0, 0, 0, time.UTC) }
	got := liftOperators(synapse.XSearch{
		Query:    `FROM:@Ann "a from:b" min_faves:5 min_retweets:2 min_replies:1 lang:DE since:2026-07-02 until:2026-07-09 filter:images -filter:quote filter:links`,
		MinLikes: 9, StartDate: "2026-07-01", EndDate: "2026-07-05",
	})
	want := provider.XQuery{Window: synapse.Window{Start: day(2), End: day(5)}, XSearch: synapse.XSearch{
		Query: `"a from:b" filter:links`, User: "Ann", Lang: "de", MinLikes: 9, MinRetweets: 2, MinReplies: 1,
		IsImage: new(true), IsQuote: new(false), StartDate: "2026-07-01", EndDate: "2026-07-05",
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
	for _, query := range []string{"from:a OR from:b", "(cats from:a ) OR dogs", `("a b" lang:en c)`, "-from:a", "min_faves:many", "from:", "12:30"} {
		if got := liftOperators(synapse.XSearch{Query: query}); !reflect.DeepEqual(got.XSearch, synapse.XSearch{Query: query}) {
			t.Errorf("%s became %+v", query, got)
		}
	}
}

func FuzzQueries(f *testing.F) {
	f.Add(`(from:a OR "b c") until:2026-01-01 site:a.com 北京的`)
	f.Fuzz(func(t *testing.T, text string) {
		once := liftOperators(synapse.XSearch{Query: text}).Query
		if len(once) > len(text) {
			t.Fatalf("%q grew to %q", text, once)
		}
		for _, word := range keywords(text, 4) {
			if strings.ContainsAny(word, `:"() `) {
				t.Fatalf("the keyword %q can be an operator", word)
			}
		}
	})
}
