package pagetest

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"myelin/internal/search/extract"
	"myelin/internal/search/passage"
)

type squad struct {
	Data []struct {
		Paragraphs []struct {
			Context   string
			Questions []struct {
				Question string
				Answers  []struct{ Text string }
			} `json:"qas"`
		}
	}
}

// Answered makes one page of each article in a file of SQuAD's layout, asks its questions, and counts how often one
// highlight holds the answer.
func Answered(path string) (answered, asked int, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return 0, 0, err
	}
	var set squad
	if err := json.Unmarshal(content, &set); err != nil {
		return 0, 0, fmt.Errorf("%s: %w", path, err)
	}
	for _, article := range set.Data {
		var text strings.Builder
		for _, paragraph := range article.Paragraphs {
			text.WriteString(paragraph.Context + "\n\n")
		}
		page := extract.Plain("", text.String())
		for _, paragraph := range article.Paragraphs {
			for _, question := range paragraph.Questions {
				asked++
				highlights := passage.NewQuery(question.Question).Select(page).Highlights
				answer := strings.Join(strings.Fields(question.Answers[0].Text), " ")
				if slices.ContainsFunc(highlights, func(highlight string) bool { return strings.Contains(highlight, answer) }) {
					answered++
				}
			}
		}
	}
	return answered, asked, nil
}
