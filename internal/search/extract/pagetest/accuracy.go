package pagetest

import (
	"strings"
	"unicode"
)

// Accuracy scores one text for each page against its Truth, by the measure of Scrapinghub's article extraction
// benchmark: runs of four words are compared, and precision and recall are averaged over the pages.
func Accuracy(pages []Page, texts []string) (precision, recall, f1 float64) {
	var withText, withTruth float64
	for i, page := range pages {
		want, wanted := shingles(page.Truth)
		got, found := shingles(texts[i])
		right := 0
		for shingle, count := range got {
			right += min(count, want[shingle])
		}
		if found > 0 {
			precision += float64(right) / float64(found)
			withText++
		}
		if wanted > 0 {
			recall += float64(right) / float64(wanted)
			withTruth++
		}
	}
	if precision == 0 {
		return 0, 0, 0
	}
	precision, recall = precision/withText, recall/withTruth
	return precision, recall, 2 * precision * recall / (precision + recall)
}

func shingles(text string) (counts map[[4]string]int, total int) {
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) && r != '_' })
	counts = map[[4]string]int{}
	for ; total < len(words) && (total == 0 || total+4 <= len(words)); total++ {
		var shingle [4]string
		copy(shingle[:], words[total:])
		counts[shingle]++
	}
	return counts, total
}
