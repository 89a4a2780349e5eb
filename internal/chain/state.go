package chain

import (
	"context"
	"fmt"

	"myelin/internal/chain/metadata"
	"myelin/internal/wallet"
)

// State reads the chain as of one block, so its answers agree with each other. Most nodes keep a block's state for
// less than an hour.
type State struct {
	Block   Block
	Runtime *Runtime
	client  *Client
}

// At returns the state after a block.
func (c *Client) At(ctx context.Context, block Block) (*State, error) {
	runtime, err := c.runtimeAt(ctx, block.Hash)
	if err != nil {
		return nil, err
	}
	return &State{block, runtime, c}, nil
}

// Latest returns the state after the best block.
func (c *Client) Latest(ctx context.Context) (*State, error) {
	head, err := c.Head(ctx)
	if err != nil {
		return nil, err
	}
	return c.At(ctx, head)
}

// query is one storage entry to read.
type query struct {
	pallet, item string
	keys         []metadata.Input
	// use gets the value, or its default. It is not called for an optional entry that is absent.
	use func(metadata.Value)
}

func account(address wallet.Address) metadata.Input { return metadata.Bytes(address[:]) }

// read fetches entries in one round trip.
func (s *State) read(ctx context.Context, queries ...query) error {
	meta := s.Runtime.meta
	items, keys := make([]*metadata.Storage, len(queries)), make([]Hex, len(queries))
	for i, q := range queries {
		if items[i] = meta.Pallet(q.pallet).Item(q.item); items[i] == nil {
			return s.Runtime.unsupported(fmt.Errorf("it has no storage %s.%s", q.pallet, q.item))
		}
		key, err := items[i].Key(meta.Types, q.keys...)
		if err != nil {
			return s.Runtime.unsupported(err)
		}
		keys[i] = key
	}

	var reply []struct{ Changes [][2]Hex }
	if err := s.client.call(ctx, &reply, "state_queryStorageAt", keys, s.Block.Hash); err != nil {
		return err
	}
	stored := make(map[string]Hex, len(keys))
	for _, set := range reply {
		for _, change := range set.Changes {
			stored[string(change[0])] = change[1]
		}
	}

	for i, q := range queries {
		data, answered := stored[string(keys[i])]
		switch {
		case !answered: // not the same as empty: a default price must never stand in for the real one
			return fmt.Errorf("%s left %s.%s out of its reply; try another node", s.client.Endpoint(), q.pallet, q.item)
		case data == nil && items[i].Optional:
			continue
		case data == nil:
			data = items[i].Default
		}
		value := meta.Types.Decode(items[i].Value, data)
		if q.use(value); value.Err() != nil {
			return s.Runtime.unsupported(fmt.Errorf("storage %s.%s: %w", q.pallet, q.item, value.Err()))
		}
	}
	return nil
}
