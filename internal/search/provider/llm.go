package provider

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"sync"

	"myelin/internal/synapse"
)

// ErrCutOff means that a model's text stopped before its end: at the token limit, or because the stream broke.
var ErrCutOff = errors.New("the model's text was cut off")

// LLM writes text with a language model.
type LLM struct {
	list    *list[*openAI]
	flights flights[[sha256.Size]byte, transcript]
}

// Stream passes the model's answer to emit as it comes, without its thinking, on the caller's goroutine. It stops, with
// no error, when emit returns false. Failover and hedging end with the first word.
func (l *LLM) Stream(ctx context.Context, chat Chat, emit func(text string) bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	key := chat.digest()
	f := l.flights.join(ctx, key, func(ctx context.Context, due *deadline, t *transcript) error {
		return l.write(ctx, errand{key: string(key[:]), due: due}, chat, t)
	})
	defer l.flights.leave(ctx, f)
	for sent, ended := 0, false; ; {
		pieces, grown := f.value.after(sent)
		for _, piece := range pieces {
			if !emit(piece) {
				return nil
			}
		}
		if sent += len(pieces); ended {
			return f.err
		}
		select {
		case <-grown:
		case <-f.done:
			ended = true
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (c Chat) digest() (sum [sha256.Size]byte) {
	hash := sha256.New()
	fmt.Fprint(hash, c.MaxTokens, c.Temperature)
	for _, message := range c.Messages {
		fmt.Fprintf(hash, " %s %d %s", message.Role, len(message.Content), message.Content)
	}
	hash.Sum(sum[:0])
	return sum
}

func (l *LLM) write(ctx context.Context, e errand, chat Chat, t *transcript) error {
	ctx, cancel := context.WithTimeout(ctx, synapse.MaxBudget)
	defer cancel() // also closes a stream that began but lost to its hedge
	stream, err := failOver(ctx, l.list, e, func(untilFirstWord context.Context, _ int, model *openAI) (*chatStream, error) {
		streamCtx, abort := context.WithCancel(ctx)
		disarm := context.AfterFunc(untilFirstWord, abort)
		stream, err := model.begin(streamCtx, chat)
		if !disarm() && err == nil {
			return nil, untilFirstWord.Err()
		}
		return stream, err
	})
	if err != nil {
		return err
	}
	defer stream.close()
	for text := stream.first; err == nil; text, err = stream.next() {
		t.add(text)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	if f, ok := errors.AsType[*failure](err); ok && ctx.Err() == nil {
		stream.from.noteFailure(e.key, f)
	}
	return fmt.Errorf("%w: %w", ErrCutOff, err)
}

// transcript is a text that grows while several callers read it.
type transcript struct {
	mu     sync.Mutex
	pieces []string
	grown  chan struct{}
}

func (t *transcript) add(piece string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.pieces = append(t.pieces, piece)
	if t.grown != nil {
		close(t.grown)
		t.grown = nil
	}
}

// after returns the pieces past the first n, and a channel that is closed when there are more.
func (t *transcript) after(n int) ([]string, <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.grown == nil {
		t.grown = make(chan struct{})
	}
	return t.pieces[n:], t.grown
}
