package passage

import (
	"slices"

	"myelin/internal/search/extract"
)

// MaxChars is the most characters that a page's highlights have in all.
const MaxChars = 600

// Query is a question made ready for matching. It is safe for concurrent use.
type Query struct{ terms []string }

// NewQuery reads a question.
func NewQuery(question string) *Query { return &Query{Terms(question)} }

// Score rates a short text from 0 to 1.
func (q *Query) Score(text string) float64 {
	terms, found := Terms(text), 0
	for _, term := range q.terms {
		if slices.Contains(terms, term) {
			found++
		}
	}
	return float64(found) / float64(max(len(q.terms), 1))
}

// Selection is what a page says about a question.
type Selection struct {
	Highlights []string // verbatim and in page order
	Best       string   // the best sentence; it lies within a highlight
	Score      float64  // from 0 to 1, and comparable across pages
}

// Select picks a page's highlights.
func (q *Query) Select(page *extract.Page) Selection {
	var best Selection
	for _, span := range page.Quotable {
		text := []rune(page.Text[span.Start:span.End])
		quote := string(text[:min(len(text), MaxChars)])
		if score := q.Score(quote); score > best.Score || best.Best == "" {
			best = Selection{[]string{quote}, quote, score}
		}
	}
	return best
}
