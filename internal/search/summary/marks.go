package summary

import (
	"regexp"
	"slices"
	"strconv"
)

// A mark is a citation as a model writes it: "[1]", "[1-3]", "[Source 1; 2]", "(Source 1)", "【1†source】" and the like,
// with any link that the model put after it.
const (
	reference  = `(?i:sources? *|n)?\d{1,3}`
	references = reference + `(?: *(?:[,，;、–-]|and) *` + reference + `)*`
	bracketed  = `[\[【［]{1,2} *\^?(` + references + `) *(?:†[^\]】\n]*)?[\]】］]{1,2}(?:\((?:[^()]|\([^()]*\))*\))?`
	mark       = `(?: *(?:` + bracketed + `|\((?i:sources?):? *(` + references + `)\)))`
	markEnds   = "]】］)"
)

var (
	citationMark = regexp.MustCompile(mark)
	numberRange  = regexp.MustCompile(`(\d+)(?: *[–-] *(\d+))?`)
)

// numbersOf returns the numbers that a match of citationMark cites.
func numbersOf(match []string) []int {
	var numbers []int
	for _, ends := range numberRange.FindAllStringSubmatch(match[1]+match[2], -1) {
		first, _ := strconv.Atoi(ends[1])
		last, _ := strconv.Atoi(ends[2])
		for number := first; number <= max(first, min(last, MaxSources)); number++ {
			if !slices.Contains(numbers, number) {
				numbers = append(numbers, number)
			}
		}
	}
	return numbers
}
