// Package rules is the validators' scoring, as far as code decides it: speed, penalties and the matching of evidence.
// The worker cleans its answers with it, and the probe shows an operator the result. What validators learn by fetching
// a source again or by asking their judge is beyond it.
//
// Nothing heavy loads at start. The tokenizer takes 7 MB of heap from its first use on.
package rules

import (
	"fmt"
	"time"

	"myelin/internal/synapse"
)

// The names of the checks. They are metric labels.
const (
	CheckTooFast          = "too_fast"
	CheckTimeout          = "timeout"
	CheckCount            = "count"
	CheckDuplicates       = "duplicates"
	CheckSchema           = "schema"
	CheckDateRange        = "date_range"
	CheckDateFormat       = "date_format"
	CheckSortOrder        = "sort_order"
	CheckDomainFilter     = "domain_filter"
	CheckEvidence         = "evidence"
	CheckStreaming        = "streaming"
	CheckSummaryStructure = "summary_structure"
	CheckCompletion       = "completion"
)

// Check is the outcome of one rule.
type Check struct {
	Name    string  `json:"name"`
	Penalty float64 `json:"penalty"`           // the share of the reward that is lost, from 0 to 1
	Problem string  `json:"problem,omitempty"` // empty when the check passed
}

// Checks are the outcomes of all rules that apply to an answer.
type Checks []Check

// Failed returns the names of the checks that did not pass.
func (checks Checks) Failed() []string {
	var names []string
	for _, check := range checks {
		if check.Problem != "" {
			names = append(names, check.Name)
		}
	}
	return names
}

// Kept returns the share of the reward that the penalties leave.
func (checks Checks) Kept() float64 {
	kept := 1.0
	for _, check := range checks {
		kept *= 1 - check.Penalty
	}
	return kept
}

// Verdict is all that code decides about one answer. Its reward is content score × Multiplier × Checks.Kept().
type Verdict struct {
	Checks     Checks  `json:"checks"`
	Credit     float64 `json:"speed_credit"`
	Multiplier float64 `json:"speed_multiplier"`
}

// JudgeWeb scores a web search that took elapsed.
func JudgeWeb(request synapse.WebSearch, results []synapse.WebResult, elapsed time.Duration) Verdict {
	return judge(request, WebChecks(request, results), len(results) > 0, elapsed)
}

// JudgeX scores an X search that took elapsed.
func JudgeX(request synapse.XSearch, tweets []synapse.Tweet, elapsed time.Duration) Verdict {
	return judge(request, XChecks(request, tweets), len(tweets) > 0, elapsed)
}

// JudgeAI scores an AI search that took elapsed.
func JudgeAI(request synapse.AISearch, answer synapse.AIAnswer, elapsed time.Duration) Verdict {
	answered := len(answer.Tweets) > 0 || len(allSources(answer)) > 0
	if request.WantsSummary() {
		answered = checkCompletion(answer.Completion).Problem == ""
	}
	return judge(request, AIChecks(request, answer), answered, elapsed)
}

// judge adds the clock. An empty answer is credited as if it had taken its whole budget.
func judge(request synapse.Request, checks Checks, answered bool, elapsed time.Duration) Verdict {
	speed := SpeedOf(request)
	checks = append(Checks{checkTooFast(speed, elapsed), checkTimeout(request.Budget(), elapsed)}, checks...)
	if !answered {
		elapsed = request.Budget()
	}
	return Verdict{Checks: checks, Credit: speed.Credit(elapsed), Multiplier: speed.Multiplier(elapsed)}
}

// share is a check whose penalty is the share of bad items.
func share(name string, bad, total int, problem string) Check {
	if bad <= 0 {
		return Check{Name: name}
	}
	return Check{Name: name, Penalty: float64(bad) / float64(total), Problem: fmt.Sprintf("%d of %d %s", bad, total, problem)}
}

// fatal is a check that wipes out the answer if there is a problem.
func fatal(name, problem string) Check {
	if problem == "" {
		return Check{Name: name}
	}
	return Check{Name: name, Penalty: 1, Problem: problem}
}

func countIf[T any](items []T, test func(*T) bool) int {
	n := 0
	for i := range items {
		if test(&items[i]) {
			n++
		}
	}
	return n
}
