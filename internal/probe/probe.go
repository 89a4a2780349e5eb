// Package probe sends one signed call to a running miner, and scores the answer as a validator's code would.
package probe

import (
	"context"
	"regexp"
	"strings"

	"myelin/internal/caller"
	"myelin/internal/search/rules"
	"myelin/internal/synapse"
)

// Result is what came of one call.
type Result struct {
	Call             string         `json:"call"` // the synapse's name
	Lane             synapse.Lane   `json:"lane,omitempty"`
	Error            string         `json:"error,omitempty"`
	Seconds          float64        `json:"seconds"`
	FirstByteSeconds float64        `json:"first_byte_seconds"`
	Answer           caller.Reply   `json:"answer"`
	Verdict          *rules.Verdict `json:"verdict,omitempty"`        // absent for calls that are never scored
	SummaryQuoted    bool           `json:"summary_quoted,omitempty"` // no language model wrote it
}

// QuotedAdvice says where to look when a summary is quoted.
const QuotedAdvice = "Check OPENAI_API_KEY on the workers. Their logs and myelin_provider_errors_total say if the model failed or was late."

// quotedSummary is the form of a summary that the worker makes without a model. The wire has no field that says so.
var quotedSummary = regexp.MustCompile(`^(?:(?:“.*” \[\d+\]\(\S+\)(?:\n\n|$))+|See \[1\]\(\S+\)\.)$`)

func isQuoted(answer *synapse.AIAnswer) bool {
	return quotedSummary.MatchString(strings.Join(answer.Pieces, ""))
}

// IsAlive asks an axon for its manifest.
func IsAlive(ctx context.Context, client *caller.Client) Result {
	reply, err := client.IsAlive(ctx)
	return newResult(synapse.RouteIsAlive, reply, err)
}

// Search sends a search, which must be as synapse.Parse would leave it.
func Search(ctx context.Context, client *caller.Client, request synapse.Request) Result {
	reply, err := client.Search(ctx, request)
	result := newResult(request.Route(), reply, err)
	result.Lane = request.Lane()
	if err != nil {
		return result
	}
	switch request := request.(type) {
	case synapse.AISearch:
		result.Verdict = new(rules.JudgeAI(request, *reply.AI, reply.Elapsed))
		result.SummaryQuoted = isQuoted(reply.AI)
	case synapse.XSearch:
		result.Verdict = new(rules.JudgeX(request, reply.Tweets, reply.Elapsed))
	case synapse.WebSearch:
		result.Verdict = new(rules.JudgeWeb(request, reply.Web, reply.Elapsed))
	}
	return result
}

func newResult(route synapse.Route, reply caller.Reply, err error) Result {
	result := Result{Call: route.Name, Seconds: reply.Elapsed.Seconds(), FirstByteSeconds: reply.FirstByte.Seconds(), Answer: reply}
	if err != nil {
		result.Error = err.Error()
	}
	return result
}

// Request returns a search for query in a lane, shaped as validators' own are.
func Request(lane synapse.Lane, query string) synapse.Request {
	ai := synapse.AISearch{
		Timing: synapse.Timing{MaxExecutionTime: 15}, Prompt: query, Tools: []synapse.Tool{synapse.ToolWeb},
		Model: "NOVA", ResultType: synapse.LinksWithSummary, Count: 10, Language: "en", Region: "us",
	}
	switch lane {
	case synapse.LaneWeb:
		return synapse.WebSearch{Timing: synapse.Timing{MaxExecutionTime: 10}, Query: query, Num: 10}
	case synapse.LaneX:
		return synapse.XSearch{Timing: synapse.Timing{MaxExecutionTime: 10}, Query: query, Count: 20}
	case synapse.LaneFast:
		ai.Mode = synapse.ModeFast
	case synapse.LaneDeep:
		ai.Mode, ai.MaxExecutionTime = synapse.ModeDeep, 30
	default:
		ai.Mode = synapse.ModeBalanced
	}
	return ai
}
