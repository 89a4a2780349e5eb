package probe

import (
	"context"
	"strings"
	"testing"

	"myelin/internal/search/provider"
	"myelin/internal/search/summary"
	"myelin/internal/synapse"
)

type writing string

func (text writing) Stream(_ context.Context, _ provider.Chat, emit func(string) bool) error {
	emit(string(text))
	return nil
}

func TestAQuotedSummaryIsPointedOut(t *testing.T) {
	const fact = "The Tay bridge fell in 1879."
	sources := []summary.Source{{Link: "https://a.test/", Text: fact, Quote: fact}, {Link: "https://b.test/", Quote: "It was a storm."}}
	for name, c := range map[string]struct {
		model   summary.Model
		sources []summary.Source
		quoted  bool
	}{
		"no model":            {nil, sources, true},
		"a silent model":      {writing(""), sources[:1], true},
		"nothing to quote":    {nil, []summary.Source{{Link: "https://a.test/"}}, true},
		"a model's text":      {writing("The Tay bridge fell in 1879 [1]."), sources, false},
		"a model that quotes": {writing("“The Tay bridge fell in 1879” [1]."), sources, false},
		"no sources":          {nil, nil, false},
	} {
		var answer synapse.AIAnswer
		_ = summary.Write(t.Context(), c.model, synapse.AISearch{Prompt: "When?"}, c.sources, func(text string) { answer.Pieces = append(answer.Pieces, text) })
		var screen strings.Builder
		Result{SummaryQuoted: isQuoted(&answer)}.Print(&screen)
		if strings.Contains(screen.String(), "not written by a model") != c.quoted {
			t.Errorf("%s: %q gives:\n%s", name, answer.Pieces, &screen)
		}
	}
}
