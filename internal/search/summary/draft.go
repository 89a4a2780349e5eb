package summary

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

const (
	maxDraftBytes = 8 << 10

	// A mark is "[1]" and the like, with any link that the model put after it.
	mark = `(?: *[\[【]\^?(?i:sources? *)?(\d{1,3}(?: *[,，] *\d{1,3})*)[\]】](?:\([^)]*\))?)`
	stop = `[.!?。！？।؟]`
	// A cited sentence has its marks just before or just after its full stop.
	citedEnd = `(?:` + stop + `["”*]*` + mark + `+` + stop + `?|` + mark + `+ *(?:` + stop + `["”*]*|\n))`
)

var (
	citationMark = regexp.MustCompile(mark)
	// Only the start of the next sentence shows that no more marks are coming.
	sentenceEnd = regexp.MustCompile(`(` + citedEnd + `)(?:\s+[^\s\[【(]|[\pL])`)
	wholeText   = regexp.MustCompile(citedEnd + `\s*$`)
	headingLine = regexp.MustCompile(`(?m)^[ \t]*#{1,6}(?:[ \t][^\n\[【]*)?(?:\n|$)`)
	headingMark = regexp.MustCompile(`(?m)^ *(?:#+(?: +|$))+`)
	listNumber  = regexp.MustCompile(`(?m)^ *\d{1,2}[.)] `)

	errUncited = errors.New("the model cited no source")
)

// draft takes a model's text as it streams, and passes on the sentences that hold. It ends at the first that does not.
type draft struct {
	request   synapse.AISearch
	sources   []Source
	say       func(string)
	pending   string // text since the last whole sentence
	received  int
	sentences int
	fault     error
}

func newDraft(request synapse.AISearch, sources []Source, say func(string)) *draft {
	return &draft{request: request, sources: sources, say: say}
}

// add takes more text, and reports whether to go on.
func (d *draft) add(text string) bool {
	if d.received += len(text); d.received > maxDraftBytes {
		d.fault = fmt.Errorf("the model wrote more than %d bytes", maxDraftBytes)
		return false
	}
	d.pending += text
	for d.fault == nil && strings.ContainsAny(d.pending, "]】") {
		match := sentenceEnd.FindStringSubmatchIndex(d.pending)
		if match == nil {
			break
		}
		d.pass(d.pending[:match[3]])
		d.pending = d.pending[match[3]:]
	}
	return d.fault == nil
}

// finish deals with the last sentence. If the model was cut off, it must be plainly complete.
func (d *draft) finish(ended bool) {
	if d.fault != nil {
		return
	}
	if wholeText.MatchString(d.pending) || ended && citationMark.MatchString(d.pending) {
		d.pass(strings.TrimRightFunc(d.pending, unicode.IsSpace))
	} else if ended && d.sentences == 0 {
		d.fault = errUncited
	}
}

func (d *draft) pass(sentence string) {
	sentence, err := d.check(sentence)
	if err != nil {
		d.fault = err
		return
	}
	if d.sentences++; d.sentences == 1 {
		sentence = strings.TrimLeft(sentence, " \n")
	}
	d.say(sentence)
}

// check returns a sentence cleaned and with our links for the model's marks, or why it cannot be used.
func (d *draft) check(sentence string) (string, error) {
	if rules.HasBannedMarker(sentence) {
		return "", errors.New("the model wrote a banned marker")
	}
	sentence = listNumber.ReplaceAllString(headingLine.ReplaceAllString(sentence, ""), "- ")

	var linked, claim strings.Builder
	var cited []Source
	marks := citationMark.FindAllStringSubmatch(sentence, -1)
	for i, words := range citationMark.Split(sentence, -1) {
		words = plain(words)
		linked.WriteString(words)
		claim.WriteString(words + " ")
		if i == len(marks) {
			break
		}
		for _, digits := range strings.FieldsFunc(marks[i][1], func(r rune) bool { return !unicode.IsDigit(r) }) {
			number, _ := strconv.Atoi(digits)
			if number < 1 || number > len(d.sources) {
				return "", fmt.Errorf("the model cited source %d of %d", number, len(d.sources))
			}
			linked.WriteString(citation(number, d.sources))
			if source := d.sources[number-1]; !slices.Contains(cited, source) {
				cited = append(cited, source)
			}
		}
	}
	if len(cited) == 0 {
		return "", errUncited
	}
	if err := checkSupport(claim.String(), cited, d.request); err != nil {
		return "", err
	}
	// Cleaning can bring the halves of a marker together.
	return rules.CutBannedMarkers(headingMark.ReplaceAllString(linked.String(), "")), nil
}
