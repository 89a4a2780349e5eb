package summary

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"myelin/internal/search/passage"
	"myelin/internal/synapse"
)

var (
	// framingTerms speak of the sources, as in "The sources do not provide this information".
	framingTerms = passage.Terms(`according answer available contain detail give given include information mention no none
		provide question say says source specific specify state yes`)
	sourceNumbers = regexp.MustCompile(`(?i)\bsources? ` + references + `\b`)
	// fullName is two or more capitalised words, unless they label something.
	fullName = regexp.MustCompile(`\p{Lu}\p{Ll}+(?: \p{Lu}\p{Ll}+)+(\**:)?`)
)

// support is how far sources bear out a claim's words, a number counting as one.
type support struct {
	words, shared int
	translated    bool // the sources are in another language, so few words can be shared
}

// checkSupport catches the claims that code can tell are not from the cited sources: those with a number or a name that
// the sources lack, and those that share hardly a word with them.
func checkSupport(claim string, cited []Source, request synapse.AISearch) error {
	if !strings.ContainsFunc(claim, isLetterOrDigit) {
		return errors.New("the model cited a source and said nothing")
	}
	s, err := measureSupport(claim, cited, request)
	if err == nil && !s.translated && s.shared*4 < s.words {
		return errors.New("the model wrote a sentence that has little to do with its source")
	}
	return err
}

// holdsUncited asks more of a sentence for which the model itself named no source.
func holdsUncited(claim string, isLabel bool, near []Source, request synapse.AISearch) bool {
	s, err := measureSupport(claim, near, request)
	return err == nil && (isLabel || s.shared*3 >= s.words*2 || s.translated && s.shared > 0)
}

func measureSupport(claim string, sources []Source, request synapse.AISearch) (support, error) {
	var texts []string
	for _, source := range sources {
		texts = append(texts, source.Title, source.Date, source.Text)
	}
	stated, question := strings.Join(texts, "\n"), Clip(request.Prompt, maxQuestion)
	claim = sourceNumbers.ReplaceAllString(claim, "")
	terms, asked := wordTerms(claim), wordTerms(question)
	known := slices.Concat(asked, wordTerms(stated))
	isKnown := func(term string) bool { return slices.Contains(known, term) }

	// A number may come from the question, but not in a sentence that only gives the question back as a fact.
	numberText := stated
	if slices.ContainsFunc(terms, func(term string) bool { return !slices.Contains(asked, term) }) {
		numberText += "\n" + question
	}
	numbers, err := checkNumbers(claim, numberText)
	if err != nil {
		return support{}, err
	}

	language := cmp.Or(passage.Language(claim), passage.Language(question), passage.English)
	s := support{words: numbers + len(terms), shared: numbers}
	s.translated = translates(request) || language != cmp.Or(passage.Language(stated), passage.English)
	for _, term := range terms {
		if isKnown(term) {
			s.shared++
		}
	}
	if language == passage.English && !s.translated { // other languages capitalise and inflect in their own ways
		for _, name := range fullName.FindAllStringSubmatch(claim, -1) {
			if parts := wordTerms(name[0]); name[1] == "" && len(parts) > 1 && !slices.ContainsFunc(parts, isKnown) {
				return s, fmt.Errorf("the model named %.40s, which its source does not", name[0])
			}
		}
	}
	return s, nil
}

func wordTerms(text string) []string {
	return slices.DeleteFunc(passage.Terms(text), func(term string) bool {
		return strings.ContainsFunc(term, unicode.IsDigit) || slices.Contains(framingTerms, term)
	})
}

func isLetterOrDigit(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
