package synapse

import "time"

// Bounds on what one search may ask for. A larger number is lowered, not refused: a refusal costs the miner its lane.
const (
	MaxCount  = 200
	MaxStart  = 1000
	MaxURLs   = 200
	MaxBudget = 180 * time.Second
)

// Request is any of the five searches. Parse returns them with defaults filled in and numbers within bounds.
type Request interface {
	Route() Route
	Lane() Lane
	// Budget is the time after which validators penalise the answer.
	Budget() time.Duration
}

// Timing is the time allowance that every search carries.
type Timing struct {
	MaxExecutionTime float64 `json:"max_execution_time,omitempty"` // seconds; 0 when the caller gave none
}

func (t Timing) budgetOr(fallback time.Duration) time.Duration {
	if t.MaxExecutionTime <= 0 {
		return fallback
	}
	return time.Duration(min(t.MaxExecutionTime, MaxBudget.Seconds()) * float64(time.Second))
}

const defaultBudget = 10 * time.Second

// WebSearch asks for one page of web results.
type WebSearch struct {
	Timing
	Query string `json:"query"`
	Num   int    `json:"num"`
	Start int    `json:"start"`
}

// Route implements Request.
func (WebSearch) Route() Route { return RouteWeb }

// Lane implements Request.
func (WebSearch) Lane() Lane { return LaneWeb }

// Budget implements Request.
func (r WebSearch) Budget() time.Duration { return r.budgetOr(defaultBudget) }

// The orders of an X search.
const (
	SortTop    = "Top"
	SortLatest = "Latest"
)

// XSearch asks for tweets. A nil filter is unset; a false one demands absence.
type XSearch struct {
	Timing
	Query        string `json:"query"`
	Sort         string `json:"sort,omitempty"` // SortTop, SortLatest or empty
	User         string `json:"user,omitempty"`
	Count        int    `json:"count"`
	StartDate    string `json:"start_date,omitempty"` // see ParseDate
	EndDate      string `json:"end_date,omitempty"`
	Lang         string `json:"lang,omitempty"`
	Verified     *bool  `json:"verified,omitempty"`
	BlueVerified *bool  `json:"blue_verified,omitempty"`
	IsQuote      *bool  `json:"is_quote,omitempty"`
	IsVideo      *bool  `json:"is_video,omitempty"`
	IsImage      *bool  `json:"is_image,omitempty"`
	MinRetweets  int    `json:"min_retweets,omitempty"`
	MinReplies   int    `json:"min_replies,omitempty"`
	MinLikes     int    `json:"min_likes,omitempty"`
}

// Route implements Request.
func (XSearch) Route() Route { return RouteX }

// Lane implements Request.
func (XSearch) Lane() Lane { return LaneX }

// Budget implements Request.
func (r XSearch) Budget() time.Duration { return r.budgetOr(defaultBudget) }

// XByID asks for one tweet.
type XByID struct {
	Timing
	ID string `json:"id"`
}

// Route implements Request.
func (XByID) Route() Route { return RouteXID }

// Lane implements Request.
func (XByID) Lane() Lane { return LaneX }

// Budget implements Request.
func (r XByID) Budget() time.Duration { return r.budgetOr(defaultBudget) }

// XByURLs asks for the tweets at some addresses.
type XByURLs struct {
	Timing
	URLs []string `json:"urls"`
}

// Route implements Request.
func (XByURLs) Route() Route { return RouteXURLs }

// Lane implements Request.
func (XByURLs) Lane() Lane { return LaneX }

// Budget implements Request.
func (r XByURLs) Budget() time.Duration { return r.budgetOr(defaultBudget) }

// Mode sets how long an AI search may take for full credit.
type Mode string

// The modes.
const (
	ModeFast     Mode = "fast"
	ModeBalanced Mode = "balanced"
	ModeDeep     Mode = "deep"
)

// Tool is a place where an AI search looks.
type Tool string

// The tools.
const (
	ToolWeb        Tool = "Web Search"
	ToolTwitter    Tool = "Twitter Search"
	ToolWikipedia  Tool = "Wikipedia Search"
	ToolYoutube    Tool = "Youtube Search"
	ToolArxiv      Tool = "ArXiv Search"
	ToolReddit     Tool = "Reddit Search"
	ToolHackerNews Tool = "Hacker News Search"
)

// Tools lists every tool.
var Tools = []Tool{ToolWeb, ToolTwitter, ToolWikipedia, ToolYoutube, ToolArxiv, ToolReddit, ToolHackerNews}

// The result types of an AI search.
const (
	OnlyLinks        = "ONLY_LINKS"
	LinksWithSummary = "LINKS_WITH_FINAL_SUMMARY"
)

// ChatTurn is an earlier question and its answer.
type ChatTurn struct {
	Prompt     string `json:"prompt"`
	Completion string `json:"completion"`
}

// AISearch asks a question. After Parse, Mode is one of the three, and Tools holds at least one known tool, each once.
type AISearch struct {
	Timing
	Prompt         string     `json:"prompt"`
	Tools          []Tool     `json:"tools,omitempty"`
	Mode           Mode       `json:"mode,omitempty"`
	Model          string     `json:"model,omitempty"`
	ResultType     string     `json:"result_type,omitempty"`
	Count          int        `json:"count"`
	StartDate      string     `json:"start_date,omitempty"` // see ParseDate
	EndDate        string     `json:"end_date,omitempty"`
	DateFilterType string     `json:"date_filter_type,omitempty"`
	IncludeDomains []string   `json:"include_domains,omitempty"`
	ExcludeDomains []string   `json:"exclude_domains,omitempty"`
	Language       string     `json:"language,omitempty"`
	Region         string     `json:"region,omitempty"`
	SystemMessage  string     `json:"system_message,omitempty"`
	ChatHistory    []ChatTurn `json:"chat_history,omitempty"`
}

// WantsSummary reports whether the answer needs text as well as links.
func (r AISearch) WantsSummary() bool { return r.ResultType != OnlyLinks }

// Route implements Request.
func (AISearch) Route() Route { return RouteAI }

// Lane implements Request.
func (r AISearch) Lane() Lane {
	switch r.Mode {
	case ModeFast:
		return LaneFast
	case ModeDeep:
		return LaneDeep
	default:
		return LaneBalanced
	}
}

// Budget implements Request.
func (r AISearch) Budget() time.Duration {
	switch r.Model {
	case "ORBIT":
		return r.budgetOr(30 * time.Second)
	case "HORIZON":
		return r.budgetOr(120 * time.Second)
	default:
		return r.budgetOr(15 * time.Second)
	}
}
