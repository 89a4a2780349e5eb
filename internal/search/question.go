package search

import (
	"cmp"
	"regexp"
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
	// pronouns stand for something named before. So can pointingWords, but they have other uses too.
	pronouns      = strings.Fields("it its he him his she her they them their er sie ihn ihm elle ils él ella он она оно они его её их")
	pointingWords = strings.Fields("this that these those there")
	timeWords     = strings.Fields("morning week weekend month season year")
	continuation  = regexp.MustCompile(`^(?:and|but|also|what about|how about|und|et|y|а|и) |[它她]|^他`)
	// askingWords frame a question, and seldom stand in the text that answers it.
	askingWords = strings.Fields(`according anyone being currently describe discuss discussing explain find going happened
		happening know latest like new news opinion opinions people please posts react reacting reaction reactions recent
		recently regarding said say saying tell think thinking thoughts today tweets twitter update updates users week x`)
)

// standalone returns the question in a form that can be searched for. A follow-up gets the subject of the turn before.
func standalone(request synapse.AISearch) string {
	question := summary.Clip(strings.TrimSpace(request.Prompt), maxQuestionRunes)
	if len(request.ChatHistory) == 0 || !followsUp(question) {
		return question
	}
	before := summary.Clip(request.ChatHistory[len(request.ChatHistory)-1].Prompt, maxQuestionRunes)
	return strings.Join(append([]string{question}, keywords(before, 4)...), " ")
}

// followsUp reports whether a question leaves its subject to an earlier turn.
func followsUp(question string) bool {
	all := words(question)
	lower := words(strings.ToLower(question))
	if continuation.MatchString(strings.Join(lower, " ")) {
		return true
	}
	for place, word := range all {
		if isName(word, place) && !passage.IsStopWord(word) || isAcronym(word) {
			return false // a pronoun after it has its subject at hand
		}
		if slices.Contains(pronouns, strings.ToLower(word)) {
			return place == len(all)-1 || len(keywords(strings.Join(all[:place], " "), 2)) < 2
		}
	}
	points := slices.ContainsFunc(lower, func(word string) bool { return slices.Contains(pointingWords, word) })
	switch len(keywords(question, 4)) {
	case 0:
		return true
	case 1: // "How long?" and "Who was the architect?", but not "What is photosynthesis?"
		return points || len(all) == 2 || slices.Contains(lower, "the")
	case 2, 3:
		return points && !slices.ContainsFunc(lower, func(word string) bool { return slices.Contains(timeWords, word) })
	}
	return false
}

func isAcronym(word string) bool {
	return len(word) > 1 && word == strings.ToUpper(word) && word != strings.ToLower(word) && word != "OR" && word != "AND"
}

func isName(word string, place int) bool {
	first, _ := utf8.DecodeRuneInString(word)
	return unicode.IsUpper(first) && place > 0
}

// words splits text into words that hold no search operator.
func words(text string) []string {
	fields := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.N, unicode.M) && !strings.ContainsRune("$#@_-.+&", r)
	})
	var trimmed []string
	for _, field := range fields {
		if word := strings.TrimLeft(strings.TrimRight(field, "-.&"), "-.&+"); strings.Trim(word, "$#@_") != "" {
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
		acronym := isAcronym(word)
		if !acronym && (passage.IsStopWord(lower) || slices.Contains(askingWords, lower)) ||
			slices.ContainsFunc(found, func(k keyword) bool { return strings.EqualFold(k.text, word) }) {
			continue
		}
		weight := min(utf8.RuneCountInString(word), 9)
		switch first, _ := utf8.DecodeRuneInString(word); {
		case strings.ContainsRune("$#@", first):
			weight += 20
		case acronym, isName(word, place):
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
