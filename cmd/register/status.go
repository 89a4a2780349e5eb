package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

type statusCommand struct {
	Accounts accountFlags `embed:"" group:"Wallet"`
	JSON     bool         `name:"json" help:"Print the status as JSON."`
}

type status struct {
	Netuid      uint16 `json:"netuid"`
	Block       uint64 `json:"block"`
	SpecVersion uint32 `json:"spec_version"`
	Regime      string `json:"regime"`
	LimitCall   string `json:"limit_call"`

	BurnOpen   bool      `json:"burn_open"`
	Price      price.Rao `json:"price_rao"`
	NextPrice  price.Rao `json:"next_price_rao"`
	MinPrice   price.Rao `json:"min_price_rao"`
	HalfLife   uint16    `json:"half_life"`
	PowOpen    bool      `json:"pow_open"`
	Difficulty uint64    `json:"difficulty"`

	Hotkey       wallet.Address `json:"hotkey,omitzero"`
	Registered   bool           `json:"registered"`
	UID          *uint16        `json:"uid"`
	Owner        wallet.Address `json:"owner,omitzero"`
	Coldkey      wallet.Address `json:"coldkey,omitzero"`
	Balance      *price.Rao     `json:"balance_rao"`
	Spent        price.Rao      `json:"spent_rao"`
	AtRisk       price.Rao      `json:"at_risk_rao"`
	OpenAttempts int            `json:"open_attempts"`
}

var regimeNames = map[chain.Regime]string{chain.RegimeInterval: "interval", chain.RegimeBurn: "burn", chain.RegimeBurnAndPow: "burn+pow"}

func (c *statusCommand) Run(ctx context.Context, common *settings.Common, log zerolog.Logger) error {
	hotkey, hotkeyErr := c.Accounts.hotkey(common)
	coldkey, coldkeyErr := c.Accounts.coldkey(common)
	for _, err := range []error{hotkeyErr, coldkeyErr} {
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return settings.Misconfigured(err)
		}
	}
	if err := cmp.Or(hotkeyErr, coldkeyErr); err != nil {
		log.Warn().Err(err).Msg("showing what needs no wallet")
	}
	client, err := connect(common, log)
	if err != nil {
		return err
	}
	defer client.Close()
	view, err := register.Look(ctx, client, common.Netuid, hotkey)
	if err != nil {
		return err
	}
	s := status{
		Netuid: common.Netuid, Block: view.Block.Number, SpecVersion: view.Runtime.Spec,
		Regime: regimeNames[view.Runtime.Regime()], LimitCall: view.Runtime.LimitCall(),
		BurnOpen: view.Subnet.RegistrationAllowed, Price: price.Rao(view.Subnet.Burn), NextPrice: view.NextPrice(),
		MinPrice: price.Rao(view.Subnet.MinBurn), HalfLife: view.BurnSchedule().HalfLife,
		PowOpen: view.PowOpen(), Difficulty: view.DifficultySchedule().Value, Hotkey: hotkey, Coldkey: coldkey,
	}
	if !coldkey.IsZero() {
		account, err := view.Account(ctx, coldkey)
		if err != nil {
			return err
		}
		s.Balance = new(price.Rao(account.Free))
	}
	if !hotkey.IsZero() {
		if s.Registered, s.Owner = view.Neuron.Registered, view.Neuron.Owner; s.Registered {
			s.UID = &view.Neuron.UID
		}
		if err := s.readJournal(ctx, client, common.StateDir); err != nil {
			return err
		}
	}
	if c.JSON {
		return printJSON(s)
	}
	fmt.Print(s.describe())
	return nil
}

func (s *status) readJournal(ctx context.Context, client *chain.Client, stateDir string) error {
	genesis, err := client.Genesis(ctx)
	if err != nil {
		return err
	}
	journal, err := register.OpenJournal(stateDir, genesis, s.Netuid, s.Hotkey)
	if err == nil {
		s.Spent, s.AtRisk, s.OpenAttempts = journal.Spent.Total(), journal.AtRisk().Total(), len(journal.Open)
	}
	return err
}

func (s *status) describe() string {
	var text table
	onOff := map[bool]string{true: "on", false: "off"}
	text.row("Subnet", "%d, at block %d", s.Netuid, s.Block)
	text.row("Regime", "%s (spec %d), limit call: %s", s.Regime, s.SpecVersion, cmp.Or(s.LimitCall, "none"))
	text.row("Burn", "%s, %s in the next block, floor %s", onOff[s.BurnOpen], s.NextPrice, s.MinPrice)
	if s.HalfLife > 0 {
		text.row("Half-life", "%s", describeBlocks(uint64(s.HalfLife), chain.BlockTime))
	}
	text.row("PoW", "%s, difficulty %d", onOff[s.PowOpen], s.Difficulty)
	if s.Balance != nil {
		text.row("Coldkey", "%s", s.Coldkey)
		text.row("Balance", "%s", *s.Balance)
	}
	if s.Hotkey.IsZero() {
		return text.String()
	}
	text.row("Hotkey", "%s", s.Hotkey)
	if s.Registered {
		text.row("UID", "%d", *s.UID)
	} else {
		text.row("UID", "none: not registered")
	}
	if !s.Owner.IsZero() && s.Owner != s.Coldkey {
		text.row("Owner", "another coldkey, %s, which gets what the hotkey earns", s.Owner)
	}
	text.row("Spent", "%s", s.Spent)
	if s.OpenAttempts > 0 {
		text.row("Unsettled", "an attempt that may cost up to %s", s.AtRisk)
	}
	return text.String()
}
