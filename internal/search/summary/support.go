package summary

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"myelin/internal/search/passage"
	"myelin/internal/synapse"
)

// checkSupport catches the claims that code can tell are not from the cited sources: those with a number that the
// sources lack, and those that share hardly a word with them.
func checkSupport(claim string, cited []Source, request synapse.AISearch) error {
	var texts []string
	for _, source := range cited {
		texts = append(texts, source.Title, source.Date, source.Text)
	}
	stated := strings.Join(texts, "\n")

	if claimed := numberPattern.FindAllString(claim, -1); len(claimed) > 0 {
		known := numbersIn(stated)
		for _, number := range claimed {
			if !known[canonical(number)] {
				return fmt.Errorf("the model wrote %.20s, which its source does not state", number)
			}
		}
	}

	terms := passage.Terms(claim)
	if !strings.ContainsFunc(claim, isLetterOrDigit) {
		return errors.New("the model cited a source and said nothing")
	}
	if translates(request) || request.SystemMessage != "" {
		return nil // the words may rightly be another language's
	}
	vocabulary := map[string]bool{}
	for _, term := range passage.Terms(stated + "\n" + Clip(request.Prompt, maxQuestion)) {
		vocabulary[term] = true
	}
	shared := 0
	for _, term := range terms {
		if vocabulary[term] {
			shared++
		}
	}
	if shared*4 < len(terms) {
		return errors.New("the model wrote a sentence that has little to do with its source")
	}
	return nil
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

var (
	numberPattern = regexp.MustCompile(`\p{Nd}+(?:[.,]\p{Nd}+)*`)
	spacedNumber  = regexp.MustCompile(`\b\d{1,3}(?:[ '’\x{a0}\x{202f}]\d{3})+\b`)
	numberWords   = strings.Fields(`zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen
		fifteen sixteen seventeen eighteen nineteen twenty`)
)

// numbersIn returns the canonical form of each number that text states.
func numbersIn(text string) map[string]bool {
	numbers := map[string]bool{}
	for _, number := range numberPattern.FindAllString(text, -1) {
		numbers[canonical(number)] = true
		if parts := strings.Split(number, "."); len(parts) == 3 && len(parts[1]) <= 2 { // a date such as 3.7.2026
			for _, part := range parts {
				numbers[canonical(part)] = true
			}
		}
	}
	for _, number := range spacedNumber.FindAllString(text, -1) {
		numbers[strings.Join(numberPattern.FindAllString(number, -1), "")] = true
	}
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) }) {
		if value := slices.Index(numberWords, word); value >= 0 {
			numbers[strconv.Itoa(value)] = true
		}
	}
	return numbers
}

// canonical writes a number the same way whichever of comma and point groups its thousands.
func canonical(number string) string {
	groups := strings.FieldsFunc(number, func(r rune) bool { return r == '.' || r == ',' })
	whole := strings.TrimLeft(groups[0], "0")
	for groups = groups[1:]; len(groups) > 0 && len(groups[0]) == 3 && whole != ""; groups = groups[1:] {
		whole += groups[0]
	}
	whole = cmp.Or(whole, "0")
	if fraction := strings.TrimRight(strings.Join(groups, "."), "0"); fraction != "" {
		return whole + "." + fraction
	}
	return whole
}
