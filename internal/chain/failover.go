package chain

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 10 * time.Second
	stallAfter   = 5 * BlockTime
	maxBehind    = 10 // blocks that a failover node may lack
)

// stayConnected goes round the endpoints, and pauses after each round in which none brought a new block.
func (c *Client) stayConnected(ctx context.Context) {
	defer close(c.stopped)
	backoff, failures := firstBackoff, 0
	histories := make([]history, len(c.endpoints))
	for i := 0; ctx.Err() == nil; i = (i + 1) % len(c.endpoints) {
		if !time.Now().Before(histories[i].restsUntil) && c.visit(ctx, i, &histories[i]) {
			backoff, failures = firstBackoff, 0
		} else if failures++; failures%len(c.endpoints) == 0 {
			select {
			case <-time.After(backoff/2 + rand.N(backoff/2)):
			case <-ctx.Done():
			}
			backoff = min(2*backoff, maxBackoff)
		}
	}
}

// history is what an endpoint's earlier faults mean for the next.
type history struct{ reported, restsUntil time.Time }

// visit uses an endpoint until it fails, and notes why. It reports whether a new block came.
func (c *Client) visit(ctx context.Context, i int, past *history) (worked bool) {
	endpoint := c.endpoints[i]
	c.update(func() { c.current = endpoint.name })
	worked, err := c.use(ctx, endpoint)
	if ctx.Err() != nil {
		return worked
	}
	c.update(func() { c.conn, c.faults[i] = nil, err.Error() })
	if limit, ok := errors.AsType[*rateLimit](err); ok {
		past.restsUntil = time.Now().Add(limit.rest())
	}
	if worked || time.Since(past.reported) > time.Minute {
		past.reported = time.Now()
		c.log.Warn().Str("node", endpoint.name).Err(err).Msg("chain node unavailable; trying again")
	}
	return worked
}

// use connects to one node and follows its blocks until it fails. It reports whether any new one came.
func (c *Client) use(ctx context.Context, endpoint endpoint) (worked bool, err error) {
	conn, err := dial(ctx, c.http, endpoint, c.log)
	if err != nil {
		return false, err
	}
	defer conn.close()
	genesis, head, err := c.vet(ctx, conn)
	if errors.Is(err, errLost) {
		err = context.Cause(conn.alive)
	}
	if err != nil {
		return false, err
	}
	c.update(func() {
		c.conn, c.genesis = conn, genesis
		c.setHead(head)
	})
	c.log.Info().Str("node", endpoint.name).Uint64("block", head.Number).Msg("connected to the chain")

	highest := head.Number
	stalled := time.NewTimer(stallAfter)
	defer stalled.Stop()
	for {
		select {
		case announced := <-conn.heads:
			c.update(func() { c.setHead(announced.block()) })
			if number := uint64(announced.Number); number > highest {
				highest, worked = number, true
				stalled.Reset(stallAfter)
			}
		case <-stalled.C:
			return worked, fmt.Errorf("it has stalled: no block after %d for %v", highest, stallAfter)
		case <-conn.alive.Done():
			return worked, context.Cause(conn.alive)
		}
	}
}

// setHead needs c.mu.
func (c *Client) setHead(head Block) {
	c.head = head
	if head.Number > c.highest {
		c.highest, c.advanced = head.Number, time.Now()
	}
}

// vet checks that a node is on our chain and up to date, and subscribes to its blocks.
func (c *Client) vet(ctx context.Context, conn *conn) (genesis Hash, head Block, err error) {
	c.mu.Lock()
	want, highest := c.genesis, c.highest
	c.mu.Unlock()

	if genesis, err = conn.blockHash(ctx, 0); err != nil {
		return genesis, head, err
	}
	if want != (Hash{}) && genesis != want {
		return genesis, head, fmt.Errorf("it is on another chain: its genesis is %v, not %v", genesis, want)
	}
	var health struct{ IsSyncing bool }
	_ = conn.call(ctx, &health, "system_health") // some providers do not offer it
	if health.IsSyncing {
		return genesis, head, errors.New("it is still syncing")
	}
	var subscription any
	if err = conn.call(ctx, &subscription, "chain_subscribeNewHeads"); err != nil {
		return genesis, head, err
	}
	if head, err = conn.header(ctx); err != nil {
		return genesis, head, err
	}
	if len(c.endpoints) > 1 && head.Number+maxBehind < highest {
		return genesis, head, fmt.Errorf("it is at block %d, and the chain has reached %d", head.Number, highest)
	}
	return genesis, head, nil
}
