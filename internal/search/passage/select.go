package passage

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"myelin/internal/search/extract"
)

// MaxChars is the most characters that a page's highlights have in all.
const MaxChars = 600

// What evidence is worth, next to a word of the question in the sentence itself.
const (
	relatedShare    = 0.7  // another form of the word
	pairWeight      = 0.5  // two characters of a script without spaces
	ideographWeight = 0.4  // one ideograph
	previousShare   = 0.3  // the word is only in the sentence before
	nextShare       = 0.15 // or only in the one after
	paragraphShare  = 0.3  // the word is in the paragraph or its heading
	numberBonus     = 0.15 // the question asks for a number, and the sentence has one
)

// Selection is what a page says about a question.
type Selection struct {
	Highlights []string // verbatim and in page order; none if the page has nothing quotable
	Best       string   // the best sentence; it lies within a highlight
	Score      float64  // from 0 to 1, and comparable across pages
}

type sentence struct {
	start, end int // in the page's text
	chars      int
	span       int
	found      matches
	around     matches // in the paragraph and its heading
	score      float64
	chosen     bool
}

// Select picks a page's highlights. If the page has no word of the question they are its opening, and score 0.
func (q *Query) Select(page *extract.Page) Selection {
	sentences := q.read(page)
	if len(sentences) == 0 {
		return Selection{}
	}
	q.rate(page.Text, sentences)
	best := choose(page.Text, sentences)

	selection := Selection{Best: page.Text[best.start:best.end]}
	var quoted matches
	for i := 0; i < len(sentences); i++ {
		first := sentences[i]
		if !first.chosen {
			continue
		}
		quoted = quoted.with(first.found)
		for ; i+1 < len(sentences) && joined(&sentences[i], &sentences[i+1]); i++ {
			quoted = quoted.with(sentences[i+1].found)
		}
		selection.Highlights = append(selection.Highlights, page.Text[first.start:sentences[i].end])
	}
	if quoted.related != 0 {
		titled := quoted.with(q.match(page.Title))
		selection.Score = (2*q.coverage(best.found) + q.coverage(quoted) + q.coverage(titled)) / 4
	}
	return selection
}

func joined(a, b *sentence) bool {
	return a.span == b.span && b.chosen && b.start-a.end <= 1
}

// read splits the quotable text. Headings only lend their words to the paragraph below, unless they are all there is.
func (q *Query) read(page *extract.Page) []sentence {
	sentences := make([]sentence, 0, 2*len(page.Quotable))
	hasProse := slices.ContainsFunc(page.Quotable, func(span extract.Span) bool { return !span.Heading })
	var heading matches
	for i, span := range page.Quotable {
		text := page.Text[span.Start:span.End]
		if span.Heading && hasProse {
			heading = q.match(text)
			continue
		}
		first, around := len(sentences), heading
		for start, end := range sentenceRanges(text) {
			// A validator fails a highlight that has no letter or digit.
			if one := text[start:end]; strings.ContainsFunc(one, isLetterOrDigit) {
				found := q.match(one)
				around = around.with(found)
				sentences = append(sentences, sentence{
					start: span.Start + start, end: span.Start + end, chars: utf8.RuneCountInString(one), span: i, found: found,
				})
			}
		}
		for j := first; j < len(sentences); j++ {
			sentences[j].around = around
		}
		heading = matches{}
	}
	return sentences
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// rarities weighs each term by how few of the page's sentences have it, as BM25 does.
func (q *Query) rarities(sentences []sentence) []float64 {
	weights := make([]float64, len(q.weights))
	for _, s := range sentences {
		for rest := s.found.related; rest != 0; rest &= rest - 1 {
			weights[bits.TrailingZeros64(uint64(rest))]++
		}
	}
	for term, count := range weights {
		weights[term] = q.weights[term] * math.Log(1+(float64(len(sentences))-count+0.5)/(count+0.5))
	}
	return weights
}

func (q *Query) rate(text string, sentences []sentence) {
	weights := q.rarities(sentences)
	for i := range sentences {
		s := &sentences[i]
		own := s.found.sum(weights)
		s.score = own + paragraphShare*s.around.sum(weights)
		if i > 0 {
			previous := &sentences[i-1]
			share := previousShare
			if isQuestion(text[previous.start:previous.end]) {
				share = 1 // what follows a question tends to answer it
			} else if previous.span != s.span {
				share /= 2
			}
			s.score += share * (s.found.with(previous.found).sum(weights) - own)
		}
		if i+1 < len(sentences) && sentences[i+1].span == s.span {
			s.score += nextShare * (s.found.with(sentences[i+1].found).sum(weights) - own)
		}
		s.score *= q.form(text[s.start:s.end])
	}
}

// form rates how likely a sentence is to state an answer, whatever its subject.
func (q *Query) form(text string) float64 {
	const fullBytes = 50
	factor := min(0.5+0.5*float64(len(text))/fullBytes, 1)
	if isQuestion(text) {
		factor /= 2
	}
	if q.wantsNumber && strings.ContainsAny(text, "0123456789") {
		factor *= 1 + numberBonus
	}
	return factor
}

func isQuestion(text string) bool {
	last, _ := utf8.DecodeLastRuneInString(text)
	return last == '?' || last == '？' || last == '؟'
}

// choose fills MaxChars with the best sentences, and returns the very best.
func choose(text string, sentences []sentence) *sentence {
	const fragmentBytes = 40
	ranked := make([]*sentence, len(sentences))
	for i := range sentences {
		ranked[i] = &sentences[i]
	}
	slices.SortFunc(ranked, func(a, b *sentence) int { return cmp.Or(cmp.Compare(b.score, a.score), a.start-b.start) })
	// Labels and stray lines say little, and they are what a validator's extraction most often lacks.
	top := ranked[0].score
	isFragment := func(s *sentence) bool { return s.end-s.start < fragmentBytes && s.score <= top/2 }
	if slices.ContainsFunc(ranked, func(s *sentence) bool { return !isFragment(s) }) {
		ranked = slices.DeleteFunc(ranked, isFragment)
	}

	room := MaxChars
	var said []string
	for _, s := range ranked {
		if s.score == 0 && top > 0 {
			break
		}
		// One more character may be the space that joins it to its neighbour.
		if one := text[s.start:s.end]; s.chars < room && !slices.Contains(said, one) {
			s.chosen, room, said = true, room-s.chars-1, append(said, one)
		}
	}
	return ranked[0]
}
