package provider

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
)

const (
	openAIBase   = "https://api.openai.com/v1"
	defaultModel = "gpt-4.1-nano"
)

// optionalFields are left out of requests once a server says that it does not take them, as reasoning models do.
var optionalFields = []string{"max_tokens", "temperature", "chat_template_kwargs"}

// openAI is any server with OpenAI's chat completions.
type openAI struct {
	*upstream
	model   string
	extra   map[string]json.RawMessage // the operator's own fields
	refused sync.Map                   // of optionalFields
}

func newOpenAI(s *setup, u *upstream) (*openAI, error) {
	prefix := strings.ToUpper(u.name)
	o := &openAI{upstream: u, model: cmp.Or(s.env(prefix+"_MODEL"), defaultModel)}
	if extra := s.env(prefix + "_EXTRA_BODY"); extra != "" && json.Unmarshal([]byte(extra), &o.extra) != nil {
		return nil, fmt.Errorf(`%s_EXTRA_BODY must be a JSON object, such as {"reasoning_effort":"none"}`, prefix)
	}
	if u.key != "" {
		u.header.Set("Authorization", "Bearer "+u.key)
	}
	u.header.Set("Content-Type", "application/json")
	u.header.Set("Accept", "text/event-stream")
	u.header.Set("Accept-Encoding", "identity") // a compressor on the way would hold words back
	return o, nil
}

// begin starts an answer and reads up to its first word. The stream lasts as long as ctx.
func (o *openAI) begin(ctx context.Context, chat Chat) (*chatStream, error) {
	fields := o.fields(chat)
	body, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	reply, err := o.open(ctx, "/chat/completions", nil, body) //nolint:bodyclose // the stream closes it
	if name := refusedField(err); fields[name] != nil && o.extra[name] == nil {
		o.refused.Store(name, true)
		return o.begin(ctx, chat)
	}
	if err != nil {
		return nil, err
	}
	stream := newChatStream(o.upstream, reply)
	if stream.first, err = stream.next(); err == nil {
		return stream, nil
	}
	stream.close()
	if errors.Is(err, io.EOF) || errors.Is(err, errLimit) {
		return nil, o.fail(reasonQuery, "the model wrote no answer; if it thinks first, turn that off with "+strings.ToUpper(o.name)+"_EXTRA_BODY")
	}
	return nil, err
}

func (o *openAI) fields(chat Chat) map[string]any {
	fields := map[string]any{"model": o.model, "messages": chat.Messages, "temperature": chat.Temperature}
	if chat.MaxTokens > 0 {
		fields["max_tokens"] = chat.MaxTokens
	}
	if strings.Contains(strings.ToLower(o.model), "qwen3") {
		fields["chat_template_kwargs"] = json.RawMessage(`{"enable_thinking":false}`)
	}
	for name := range o.refused.Range {
		delete(fields, name.(string))
	}
	for name, value := range o.extra {
		fields[name] = value
	}
	fields["stream"] = true
	return fields
}

// refusedField returns the optional field that an error calls unsupported, or "".
func refusedField(err error) string {
	f, ok := errors.AsType[*failure](err)
	if !ok || f.reason != reasonQuery || !containsAny(strings.ToLower(f.detail), "support", "unrecognized", "unknown", "not permitted") {
		return ""
	}
	for _, name := range optionalFields {
		if strings.Contains(f.detail, name) {
			return name
		}
	}
	return ""
}
