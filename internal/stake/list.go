package stake

import (
	"context"
	"fmt"
	"time"

	"myelin/internal/chain"
	"myelin/internal/wallet"
)

// list is a subnet's hotkeys at one block. It holds stakes, not verdicts, so new thresholds apply to a saved list too.
type list struct {
	Finney  bool      `json:"finney"`
	Block   uint64    `json:"block"`
	Time    time.Time `json:"time"`
	Hotkeys []entry   `json:"hotkeys"`
}

type entry struct {
	Hotkey wallet.Address `json:"hotkey"`
	Alpha  uint64         `json:"alpha_rao"`
	Total  uint64         `json:"total_rao"`
}

func fetch(ctx context.Context, client *chain.Client, netuid uint16) (list, error) {
	state, err := client.Latest(ctx)
	if err != nil {
		return list{}, err
	}
	fresh := list{Block: state.Block.Number}
	if fresh.Finney, err = client.IsFinney(ctx); err != nil {
		return list{}, err
	}
	if fresh.Time, err = state.Time(ctx); err != nil {
		return list{}, err
	}
	members, err := state.Members(ctx, netuid)
	if err != nil {
		return list{}, err
	}
	if len(members) == 0 {
		return list{}, fmt.Errorf("the node shows no hotkeys on subnet %d", netuid)
	}
	for _, member := range members {
		fresh.Hotkeys = append(fresh.Hotkeys, entry{Hotkey: member.Hotkey, Alpha: member.AlphaStake, Total: member.TotalStake})
	}
	return fresh, nil
}
