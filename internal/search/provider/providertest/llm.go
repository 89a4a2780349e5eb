package providertest

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"
)

// DefaultReply is the model's answer when Options.Reply is nil. Every made-up page bears it out.
const DefaultReply = "Researchers published their findings after a long review [1][2]."

func (s *Server) serveChat(w http.ResponseWriter, r *http.Request, body []byte) {
	reply := DefaultReply
	if s.options.Reply != nil {
		var messages []string
		for _, content := range gjson.GetBytes(body, "messages.#.content").Array() {
			messages = append(messages, content.Str)
		}
		reply = s.options.Reply(strings.Join(messages, "\n\n"))
	}
	w.Header().Set("Content-Type", "text/event-stream")
	for word := range strings.SplitAfterSeq(reply, " ") {
		fmt.Fprintf(w, "data: {\"choices\":[{\"index\":0,\"delta\":{\"content\":%s}}]}\n\n", quote(word))
		if s.options.TokenDelay > 0 && (http.NewResponseController(w).Flush() != nil || !s.wait(r, s.options.TokenDelay)) {
			return
		}
	}
	fmt.Fprint(w, "data: {\"choices\":[{\"index\":0,\"delta\":{},\"finish_reason\":\"stop\"}]}\n\ndata: [DONE]\n\n")
}
