package axon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"myelin/internal/auth"
	"myelin/internal/caller"
	"myelin/internal/server"
	"myelin/internal/synapse"
)

const (
	// The axon gives up this long before the validator's deadline, so that an answer of some kind still arrives.
	deadlineMargin = 100 * time.Millisecond
	// With every worker failing, the axon tries them again for this long, which outlasts a restart.
	patience      = 5 * time.Second
	retryInterval = 200 * time.Millisecond
)

// forward passes a search to a worker, and to another if that one fails before its first byte. If none answers, the
// validator gets an empty 200, since an error status would cost the miner the whole lane.
func (a *Axon) forward(c *server.Call) {
	budget := c.Request.Budget()
	if timeout, given := auth.Timeout(&c.HTTP.Request.Header); given {
		budget = min(budget, timeout)
	}
	deadline := c.Arrived.Add(budget)
	ctx := c.Context(deadline.Add(-deadlineMargin))

	var tried []*worker
	var giveUp time.Time
	for ctx.Err() == nil {
		attempt := a.workers.begin(ctx, tried)
		if attempt == nil {
			if giveUp.IsZero() {
				giveUp = time.Now().Add(patience)
			}
			if time.Now().After(giveUp) {
				break
			}
			select {
			case <-ctx.Done():
			case <-time.After(retryInterval):
			}
			tried = nil
			continue
		}
		err := a.try(c, attempt, deadline)
		if err == nil {
			return
		}
		attempt.end()
		if refusal, ok := errors.AsType[*caller.StatusError](err); ok && refusal.Status == http.StatusTooManyRequests {
			count(c, outcomeRefused)
			c.Refuse(refusal.Status, refusal.Message)
			return
		}
		if !errors.Is(ctx.Err(), context.Canceled) {
			forwardRetries.Inc()
			a.log.Warn().Str("worker", attempt.worker.url).Err(err).Msg("a worker failed a call before its first byte")
		}
		tried = append(tried, attempt.worker)
	}
	a.answerEmpty(ctx, c)
}

// try returns nil once the call is answered, or is being streamed. It then ends the attempt itself.
func (a *Axon) try(c *server.Call, attempt *attempt, deadline time.Time) error {
	body := a.workerBody(c, time.Until(deadline))
	request, err := http.NewRequestWithContext(attempt.ctx, http.MethodPost, attempt.worker.url+c.Route.WorkerPath, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header = a.signer.Sign(auth.WorkerAPI, c.Route.WorkerPath, body, time.Now())
	response, err := a.workers.http.Do(request) //nolint:bodyclose // ending the attempt closes it
	if err != nil {
		return err
	}
	attempt.body = response.Body
	switch {
	case response.StatusCode != http.StatusOK:
		return caller.ReadStatusError(response)
	case c.Route == synapse.RouteAI:
		return a.relayStream(c, attempt)
	default:
		return relayResults(c, attempt)
	}
}

// workerBody is the validator's body, naming the caller whom we verified and the time that is left. The nonce makes
// each attempt's signature differ, also under ed25519.
func (a *Axon) workerBody(c *server.Call, left time.Duration) []byte {
	body := c.Body.Clone()
	dendrite := body.Child("dendrite")
	dendrite.Set("hotkey", strconv.Quote(c.Caller.Address))
	dendrite.Set("nonce", strconv.FormatInt(a.signer.Nonce(time.Now()), 10))
	body.Set("dendrite", string(dendrite.Append(nil)))
	if left < c.Request.Budget()-deadlineMargin {
		body.Set("max_execution_time", strconv.FormatFloat(left.Seconds(), 'f', 3, 64))
	}
	return body.Append(nil)
}

func relayResults(c *server.Call, attempt *attempt) error {
	reply, err := synapse.ReadObject(attempt.body)
	if err != nil {
		return fmt.Errorf("its reply: %w", err)
	}
	results := reply.Raw("results")
	if !strings.HasPrefix(results, "[") {
		return errors.New("its reply has no list of results")
	}
	attempt.end()
	count(c, outcomeAnswered)
	c.Reply("results", results)
	return nil
}

// relayStream passes on whole events only, so that it can always end the stream cleanly.
func (a *Axon) relayStream(c *server.Call, attempt *attempt) error {
	source := &flushingReader{Reader: attempt.body, flush: func() {}}
	events := synapse.NewStreamReader(source)
	event, err := events.Next()
	if err != nil {
		return fmt.Errorf("its first event: %w", err)
	}
	attempt.commit()
	c.Stream(func(out synapse.StreamWriter) {
		defer attempt.end()
		source.flush = out.Flush
		var summary strings.Builder
		for ; err == nil; event, err = events.Next() {
			synapse.Send(out, event)
			if event.Type == synapse.EventCompletion {
				out.Flush()
				_, _ = events.Next() // reading the end lets the connection be used again
				count(c, outcomeAnswered)
				return
			}
			var piece string
			if event.Type == synapse.EventText && json.Unmarshal(event.Content, &piece) == nil {
				summary.WriteString(piece)
			}
		}
		out.Completion(summary.String())
		if errors.Is(context.Cause(attempt.ctx), context.Canceled) {
			count(c, outcomeLeft)
			return
		}
		count(c, outcomeCut)
		a.log.Error().Str("worker", attempt.worker.url).Err(err).Msg("a worker stopped in mid-stream; the answer was ended early")
	})
	return nil
}

// flushingReader sends on what has been read before it waits for more, so that events leave at once, and together.
type flushingReader struct {
	io.Reader
	flush func()
}

func (r *flushingReader) Read(p []byte) (int, error) {
	r.flush()
	return r.Reader.Read(p)
}

func (a *Axon) answerEmpty(ctx context.Context, c *server.Call) {
	if errors.Is(ctx.Err(), context.Canceled) {
		count(c, outcomeLeft)
	} else {
		count(c, outcomeNoWorker)
		a.log.Error().Str("validator", c.Caller.Address).Str("lane", string(c.Request.Lane())).
			Msg("no worker answered, so the validator got an empty answer; check the workers and --worker.url")
	}
	if c.Route == synapse.RouteAI {
		c.Stream(func(out synapse.StreamWriter) { out.Completion("") })
		return
	}
	c.Reply("results", "[]")
}

func count(c *server.Call, outcome string) {
	forwarded.WithLabelValues(string(c.Request.Lane()), outcome).Inc()
}
