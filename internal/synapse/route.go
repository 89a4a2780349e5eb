// Package synapse holds the shapes of validators' requests, of the replies they accept, and of the AI event stream.
package synapse

// Route is one kind of call, with its name on each of the two ways in.
type Route struct {
	Name       string // the synapse's class; its path at the axon is "/" + Name
	WorkerPath string // empty for IsAlive, which only the axon answers
}

// The calls that validators make.
var (
	RouteIsAlive = Route{Name: "IsAlive"}
	RouteAI      = Route{Name: "ScraperStreamingSynapse", WorkerPath: "/ai/search"}
	RouteX       = Route{Name: "TwitterSearchSynapse", WorkerPath: "/twitter/search"}
	RouteXID     = Route{Name: "TwitterIDSearchSynapse", WorkerPath: "/twitter/id"}
	RouteXURLs   = Route{Name: "TwitterURLsSearchSynapse", WorkerPath: "/twitter/urls"}
	RouteWeb     = Route{Name: "WebSearchSynapse", WorkerPath: "/web/search"}
)

// SearchRoutes lists every route but IsAlive.
var SearchRoutes = []Route{RouteAI, RouteX, RouteXID, RouteXURLs, RouteWeb}

// Lane is a class of searches with its own capacity and score.
type Lane string

// The lanes. Their values are metric labels.
const (
	LaneFast     Lane = "ai_fast"
	LaneBalanced Lane = "ai_balanced"
	LaneDeep     Lane = "ai_deep"
	LaneX        Lane = "x_search"
	LaneWeb      Lane = "web_search"
)

// Lanes lists every lane.
var Lanes = []Lane{LaneFast, LaneBalanced, LaneDeep, LaneX, LaneWeb}
