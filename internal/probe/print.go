package probe

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

const excerptRunes = 160

// Print writes the result for a person to read.
func (r Result) Print(out io.Writer) {
	name := strings.TrimSpace(r.Call + " " + string(r.Lane))
	if r.Error != "" {
		fmt.Fprintf(out, "%s failed after %.3f s: %s\n", name, r.Seconds, plain(r.Error))
		return
	}
	fmt.Fprintf(out, "%s: 200 in %.3f s (first byte at %.3f s)\n", name, r.Seconds, r.FirstByteSeconds)
	if r.Answer.Manifest != nil {
		fmt.Fprintf(out, "  manifest: %s\n", plain(string(r.Answer.Manifest)))
	}
	for i, result := range r.Answer.Web {
		printItem(out, i, result.Title, result.Link, result.Snippet)
	}
	printTweets(out, r.Answer.Tweets)
	if answer := r.Answer.AI; answer != nil {
		printAI(out, answer)
	}
	if r.SummaryQuoted {
		fmt.Fprintf(out, "  NOTE: the summary is quoted from the sources, not written by a model.\n        %s\n", QuotedAdvice)
	}
	if r.Verdict != nil {
		printVerdict(out, r.Verdict)
	}
}

func printAI(out io.Writer, answer *synapse.AIAnswer) {
	for _, tool := range synapse.Tools {
		for i, source := range answer.Sources[tool] {
			printItem(out, i, source.Title, source.Link, source.Snippet)
		}
	}
	printTweets(out, answer.Tweets)
	if len(answer.Pieces) > 0 {
		fmt.Fprintf(out, "  summary: %s\n", plain(strings.Join(answer.Pieces, "")))
	}
}

func printTweets(out io.Writer, tweets []synapse.Tweet) {
	for i, tweet := range tweets {
		printItem(out, i, tweet.CreatedAt, tweet.URL, tweet.Text)
	}
}

func printItem(out io.Writer, index int, title, link, text string) {
	excerpt := []rune(plain(text))
	if len(excerpt) > excerptRunes {
		excerpt = append(excerpt[:excerptRunes], '…')
	}
	fmt.Fprintf(out, "  %2d. %s  %s\n      %s\n", index+1, plain(title), plain(link), string(excerpt))
}

func printVerdict(out io.Writer, verdict *rules.Verdict) {
	var passed []string
	for _, check := range verdict.Checks {
		if check.Problem == "" {
			passed = append(passed, check.Name)
			continue
		}
		fmt.Fprintf(out, "  FAILED %s (penalty %.2f): %s\n", check.Name, check.Penalty, plain(check.Problem))
	}
	fmt.Fprintf(out, "  passed: %s\n", strings.Join(passed, ", "))
	fmt.Fprintf(out, "  speed credit %.2f, multiplier %.2f; penalties leave %.0f%% of the reward\n",
		verdict.Credit, verdict.Multiplier, 100*verdict.Checks.Kept())
}

// plain puts text from the web on one line, and keeps it from steering the terminal.
func plain(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}
