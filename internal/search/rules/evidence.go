package rules

import (
	"html"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
)

// Fold returns text as evidence is compared: entities decoded, case folded, and only letters, digits and "_" kept.
func Fold(text string) string {
	text = html.UnescapeString(text)
	folded := make([]byte, 0, len(text))
	for i := 0; i < len(text); {
		c := text[i]
		switch {
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c == '_':
			folded = append(folded, c)
		case 'A' <= c && c <= 'Z':
			folded = append(folded, c+'a'-'A')
		case c >= utf8.RuneSelf:
			start := i
			for i < len(text) && text[i] >= utf8.RuneSelf {
				i++
			}
			folded = appendFolded(folded, text[start:i])
			continue
		}
		i++
	}
	return string(folded)
}

var caseFolder = cases.Fold() // stateless, so goroutines may share it

func appendFolded(folded []byte, text string) []byte {
	for _, r := range caseFolder.String(strings.ToValidUTF8(text, "")) {
		if isWord(r) {
			folded = utf8.AppendRune(folded, r)
		}
	}
	return folded
}

// HasEvidence reports whether there are highlights, and all occur in text, in their order and without overlap.
func HasEvidence(highlights []string, text string) bool {
	// Without entities, what occurs verbatim also occurs folded. That spares folding a whole page.
	if !strings.Contains(text, "&") && occurInOrder(highlights, text, func(highlight string) string { return highlight }) {
		return !slices.ContainsFunc(highlights, func(highlight string) bool { return Fold(highlight) == "" })
	}
	return occurInOrder(highlights, Fold(text), Fold)
}

func occurInOrder(highlights []string, text string, form func(string) string) bool {
	for _, highlight := range highlights {
		highlight = form(highlight)
		var found bool
		if _, text, found = strings.Cut(text, highlight); !found || highlight == "" {
			return false
		}
	}
	return len(highlights) > 0
}

// isWord and isSpace are \w and \s of Python's regular expressions.
func isWord(r rune) bool  { return unicode.IsLetter(r) || unicode.IsNumber(r) || r == '_' }
func isSpace(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f }
