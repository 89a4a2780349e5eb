package synapse

// WebResult is one result of a web search.
type WebResult struct {
	Title   string  `json:"title"`
	Snippet string  `json:"snippet"`
	Link    string  `json:"link"`
	Date    *string `json:"date"`
}

// Source is one page in an AI answer. Tools other than Web Search need only the first three fields.
type Source struct {
	Title         string   `json:"title"`
	Link          string   `json:"link"`
	Snippet       string   `json:"snippet"`
	Highlights    []string `json:"highlights,omitempty"`
	Text          string   `json:"text,omitempty"`
	PublishedDate string   `json:"published_date,omitempty"`
	Author        string   `json:"author,omitempty"`
}

// AIAnswer is a whole event stream as a validator assembles it.
type AIAnswer struct {
	Sources    map[Tool][]Source `json:"sources,omitempty"`
	Tweets     []Tweet           `json:"tweets,omitempty"`
	Pieces     []string          `json:"pieces,omitempty"` // the text events; joined, they are the summary
	Completion *string           `json:"completion"`       // nil when the stream had no completion event
}
