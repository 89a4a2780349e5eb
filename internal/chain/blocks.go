package chain

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/crypto/blake2b"

	"myelin/internal/chain/scale"
)

// Block names a block.
type Block struct {
	Number uint64 `json:"number"`
	Hash   Hash   `json:"hash"`
}

type header struct {
	ParentHash     Hash
	Number         hexNumber
	StateRoot      Hash
	ExtrinsicsRoot Hash
	Digest         struct{ Logs []Hex }
}

// block hashes the header, since nodes announce one without its hash.
func (h *header) block() Block {
	encoded := scale.AppendCompact(append([]byte{}, h.ParentHash[:]...), uint64(h.Number))
	encoded = append(append(encoded, h.StateRoot[:]...), h.ExtrinsicsRoot[:]...)
	encoded = scale.AppendCompact(encoded, uint64(len(h.Digest.Logs)))
	for _, log := range h.Digest.Logs {
		encoded = append(encoded, log...)
	}
	return Block{uint64(h.Number), blake2b.Sum256(encoded)}
}

// header returns the block with the given hash, or without one the best block.
func (c *conn) header(ctx context.Context, hash ...any) (Block, error) {
	var found *header
	if err := c.call(ctx, &found, "chain_getHeader", hash...); err != nil {
		return Block{}, err
	}
	if found == nil {
		return Block{}, fmt.Errorf("%s lacks the header of its own latest block", c.endpoint.name)
	}
	return found.block(), nil
}

func (c *conn) blockHash(ctx context.Context, number uint64) (Hash, error) {
	var hash *Hash
	if err := c.call(ctx, &hash, "chain_getBlockHash", number); err != nil {
		return Hash{}, err
	}
	if hash == nil {
		return Hash{}, fmt.Errorf("%s has no block %d", c.endpoint.name, number)
	}
	return *hash, nil
}

func (c *conn) finalized(ctx context.Context) (Block, error) {
	var hash Hash
	if err := c.call(ctx, &hash, "chain_getFinalizedHead"); err != nil {
		return Block{}, err
	}
	return c.header(ctx, hash)
}

// Head returns the best block. A reorganisation can still replace it.
func (c *Client) Head(ctx context.Context) (head Block, err error) {
	err = c.onOneNode(ctx, func(conn *conn) error {
		head, err = conn.header(ctx)
		return err
	})
	return head, err
}

// Finalized returns the newest block that can no longer be replaced.
func (c *Client) Finalized(ctx context.Context) (block Block, err error) {
	err = c.onOneNode(ctx, func(conn *conn) error {
		block, err = conn.finalized(ctx)
		return err
	})
	return block, err
}

// BlockHash returns the hash of a block of the best chain.
func (c *Client) BlockHash(ctx context.Context, number uint64) (hash Hash, err error) {
	err = c.onOneNode(ctx, func(conn *conn) error {
		hash, err = conn.blockHash(ctx, number)
		return err
	})
	return hash, err
}

// NextHead waits, through any outage, for a best block other than after. A slow caller skips blocks, and after a
// reorganisation or a failover the number need not be higher.
func (c *Client) NextHead(ctx context.Context, after Block) (Block, error) {
	for {
		c.mu.Lock()
		announced, changed := c.head, c.changed
		c.mu.Unlock()
		// The announcement may be older than after, so it is only a reason to ask.
		if announced != after {
			head, err := c.Head(ctx)
			if err == nil && head != after {
				return head, nil
			}
			if err != nil && !errors.Is(err, ErrUnreachable) {
				return Block{}, err
			}
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return Block{}, ctx.Err()
		case <-c.stopped:
			return Block{}, ErrClosed
		}
	}
}
