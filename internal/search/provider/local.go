package provider

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"myelin/internal/search/passage"
	"myelin/internal/synapse"
)

const localName = "local"

// loadLocal reads --local.dir. Unless an order says otherwise, the folder then replaces the live providers of each kind
// that it can serve, so that a trial spends nothing and an outage is never answered from it.
func (s *setup) loadLocal() (err error) {
	if s.config.LocalDir == "" {
		if s.config.LocalBaseURL != "" {
			return errors.New("--local.base_url needs --local.dir")
		}
		return nil
	}
	if s.folder, err = readFolder(s.config.LocalDir, s.config.LocalBaseURL, s.log); err != nil {
		return err
	}
	if len(s.config.WebOrder) == 0 && len(s.folder.documents) > 0 {
		s.config.WebOrder = []string{localName}
	}
	if len(s.config.XOrder) == 0 && len(s.folder.posts) > 0 {
		s.config.XOrder = []string{localName}
	}
	s.log.Warn().Str("dir", s.config.LocalDir).Int("documents", len(s.folder.documents)).Int("posts", len(s.folder.posts)).
		Msg("searching a local folder: validators give no reward for its results")
	return nil
}

type localWeb struct {
	documents []Hit
	index     index
}

func newLocalWeb(s *setup, _ *upstream) (webBackend, error) {
	w := &localWeb{documents: s.folder.documents}
	for _, d := range w.documents {
		w.index.add(d.Title + "\n" + d.Title + "\n" + d.Page.Text) // a word of the title counts double
	}
	return w, nil
}

func (w *localWeb) search(_ context.Context, page webPage) ([]Hit, error) {
	words, _ := splitOperators(page.text)
	ranked := slices.DeleteFunc(w.index.rank(words), func(at int) bool {
		published := w.documents[at].Published
		return !published.IsZero() && !page.window.Contains(published)
	})
	query := passage.NewQuery(words)
	var hits []Hit
	for _, at := range part(ranked, page.number*page.size, page.size) {
		hit := w.documents[at]
		hit.Snippet = snippet(query.Select(hit.Page), hit.Page.Text)
		hits = append(hits, hit)
	}
	return hits, nil
}

func snippet(selection passage.Selection, text string) string {
	const maxBytes = 300
	for _, highlight := range selection.Highlights {
		if at := strings.Index(highlight, selection.Best); at >= 0 {
			return highlight[at:]
		}
	}
	return cleanText(cut(text, maxBytes))
}

type localX struct {
	posts []synapse.Tweet // newest first
	byID  map[string]int
	index index
}

func newLocalX(s *setup, _ *upstream) (xBackend, error) {
	x := &localX{posts: s.folder.posts, byID: map[string]int{}}
	slices.SortStableFunc(x.posts, func(a, b synapse.Tweet) int { return createdAt(&b).Compare(createdAt(&a)) })
	for at, post := range x.posts {
		x.byID[post.ID] = at
		x.index.add(post.Text + "\n" + post.User.Username + "\n" + valueOf(post.User.Name))
	}
	return x, nil
}

func (x *localX) search(_ context.Context, asked *XQuery, cursor string) ([]synapse.Tweet, string, error) {
	words, operators := splitOperators(asked.Query)
	q := *asked
	q.User = cmp.Or(q.User, strings.TrimPrefix(operators["from"], "@"))
	q.Lang = cmp.Or(q.Lang, operators["lang"])
	ranked := x.index.rank(words)
	if words == "" {
		for at := range x.posts {
			ranked = append(ranked, at)
		}
	}
	ranked = slices.DeleteFunc(ranked, func(at int) bool { return !q.matches(&x.posts[at]) })
	if q.Sort == synapse.SortLatest {
		slices.Sort(ranked)
	}
	start, _ := strconv.Atoi(cursor)
	var tweets []synapse.Tweet
	for _, at := range part(ranked, start, synapse.MaxCount) {
		tweets = append(tweets, x.posts[at])
	}
	if end := start + len(tweets); end < len(ranked) {
		return tweets, strconv.Itoa(end), nil
	}
	return tweets, "", nil
}

func (x *localX) lookup(_ context.Context, ids []string) (tweets []synapse.Tweet, _ error) {
	for _, id := range ids {
		if at, ok := x.byID[id]; ok {
			tweets = append(tweets, x.posts[at])
		}
	}
	return tweets, nil
}

var operatorNames = strings.Fields("site from lang filter since until since_time until_time min_faves min_retweets min_replies")

// splitOperators parts a query's words from its operators, such as from:name.
func splitOperators(query string) (string, map[string]string) {
	var words []string
	operators := map[string]string{}
	for word := range strings.FieldsSeq(query) {
		name, value, ok := strings.Cut(strings.ToLower(word), ":")
		if ok && slices.Contains(operatorNames, strings.TrimPrefix(name, "-")) {
			operators[name] = value
		} else {
			words = append(words, word)
		}
	}
	return strings.Join(words, " "), operators
}

func part(all []int, start, size int) []int {
	return all[min(start, len(all)):min(start+size, len(all))]
}
