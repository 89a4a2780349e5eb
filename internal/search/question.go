package search

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"myelin/internal/search/passage"
	"myelin/internal/search/summary"
	"myelin/internal/synapse"
)

// maxQuestionRunes is how much of a prompt is searched for.
const maxQuestionRunes = 380

var (
	// referringWords point back to an earlier turn of a chat.
	referringWords = strings.Fields("it its he him his she her they them their this that these those there")
	// askingWords frame a question, and seldom stand in the text that answers it.
	askingWords = strings.Fields(`according anyone being currently describe discuss discussing explain find going happened
		happening know latest like new news opinion opinions people please posts react reacting reaction reactions recent
		recently regarding said say saying tell think thinking thoughts today tweets twitter update updates users week x`)
)

// standalone returns the question in a form that can be searched for. A follow-up gets the subject of the turn before.
func standalone(request synapse.AISearch) string {
	question := summary.Clip(strings.TrimSpace(request.Prompt), maxQuestionRunes)
	if len(request.ChatHistory) == 0 {
		return question
	}
	refers := slices.ContainsFunc(words(strings.ToLower(question)), func(word string) bool { return slices.Contains(referringWords, word) })
	if !refers && len(keywords(question, 3)) == 3 {
		return question
	}
	before := summary.Clip(request.ChatHistory[len(request.ChatHistory)-1].Prompt, maxQuestionRunes)
	return strings.Join(append([]string{question}, keywords(before, 4)...), " ")
}

// words splits text into words that hold no search operator.
func words(text string) []string {
	fields := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.N, unicode.M) && !strings.ContainsRune("$#@_-.", r)
	})
	var trimmed []string
	for _, field := range fields {
		if word := strings.Trim(field, "-."); strings.Trim(word, "$#@_") != "" {
			trimmed = append(trimmed, word)
		}
	}
	return trimmed
}

// keywords returns the most telling words of a question, in their order: tags and names before long words.
func keywords(question string, most int) []string {
	type keyword struct {
		text          string
		place, weight int
	}
	var found []keyword
	for place, word := range splitUnspaced(words(question)) {
		lower := strings.ToLower(word)
		acronym := len(word) > 1 && word == strings.ToUpper(word) && word != lower && word != "OR" && word != "AND"
		if !acronym && (passage.IsStopWord(lower) || slices.Contains(askingWords, lower)) ||
			slices.ContainsFunc(found, func(k keyword) bool { return strings.EqualFold(k.text, word) }) {
			continue
		}
		weight := min(utf8.RuneCountInString(word), 9)
		switch first, _ := utf8.DecodeRuneInString(word); {
		case strings.ContainsRune("$#@", first):
			weight += 20
		case acronym, unicode.IsUpper(first) && place > 0:
			weight += 10
		case strings.HasSuffix(word, "ed"), strings.HasSuffix(word, "ing"), strings.HasSuffix(word, "ly"):
			weight -= 4 // another writer will have chosen another verb
		}
		found = append(found, keyword{word, place, weight})
	}
	slices.SortStableFunc(found, func(a, b keyword) int { return cmp.Compare(b.weight, a.weight) })
	found = found[:min(len(found), most)]
	slices.SortFunc(found, func(a, b keyword) int { return cmp.Compare(a.place, b.place) })
	chosen := make([]string, len(found))
	for i, k := range found {
		chosen[i] = k.text
	}
	return chosen
}

// splitUnspaced breaks Chinese and Japanese clauses at their particles and question words.
func splitUnspaced(words []string) []string {
	var parts []string
	for _, word := range words {
		parts = append(parts, strings.FieldsFunc(word, func(r rune) bool {
			return unicode.Is(unicode.Hiragana, r) || strings.ContainsRune("的是了吗呢什么哪谁怎", r)
		})...)
	}
	return parts
}
