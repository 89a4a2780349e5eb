package main

import (
	"context"
	"fmt"

	"myelin/internal/register"
	"myelin/internal/register/price"
	"myelin/internal/wallet"
)

type preview struct {
	DryRun       bool           `json:"dry_run"`
	Registered   bool           `json:"registered"`
	Block        uint64         `json:"block"`
	SpecVersion  uint32         `json:"spec_version"`
	Netuid       uint16         `json:"netuid"`
	Hotkey       wallet.Address `json:"hotkey"`
	Coldkey      wallet.Address `json:"coldkey"`
	Price        price.Rao      `json:"next_price_rao"`
	Transactions []previewed    `json:"transactions"`
}

type previewed struct {
	Route   register.Route `json:"route"`
	Call    string         `json:"call"`
	Data    string         `json:"call_data"`
	Signer  wallet.Address `json:"signer"`
	MaxBurn price.Rao      `json:"max_burn_rao"`
	MaxFee  price.Rao      `json:"max_fee_rao"`
	NoLimit bool           `json:"no_limit"`
	Hold    string         `json:"hold,omitempty"`
}

func dryRun(ctx context.Context, bot *register.Bot, asJSON bool) error {
	progress, err := bot.Preview(ctx)
	if err != nil {
		return err
	}
	view := progress.View
	p := preview{
		DryRun: true, Registered: view.Neuron.Registered, Block: view.Block.Number, SpecVersion: view.Runtime.Spec,
		Netuid: bot.Netuid, Hotkey: bot.Hotkey, Coldkey: bot.Coldkey, Price: view.NextPrice(), Transactions: []previewed{},
	}
	for _, plan := range []*register.Plan{progress.Burn, progress.Pow} {
		if plan != nil {
			d := plan.Draft
			p.Transactions = append(p.Transactions, previewed{d.Route, d.Call, fmt.Sprintf("%#x", d.Data), d.Signer, d.Cost.Burn, d.Cost.Fees, d.NoLimit, plan.Hold})
		}
	}
	switch {
	case asJSON:
		return printJSON(p)
	case p.Registered:
		fmt.Println(describeResult(bot.Order, &register.Result{UID: view.Neuron.UID, Owner: view.Neuron.Owner}))
		return nil
	}
	fmt.Print(describeOrder(bot, view))
	for _, tx := range p.Transactions {
		fmt.Print("\n", tx.describe())
	}
	fmt.Println("\nDry run: nothing was signed or sent.")
	return nil
}

func (tx previewed) describe() string {
	var text table
	text.row("Call", "%s", tx.Call)
	text.row("Data", "%s", tx.Data)
	text.row("Signer", "%s", tx.Signer)
	text.row("At most", "%s burned and %s in fees", tx.MaxBurn, tx.MaxFee)
	if tx.Hold == "" {
		text.row("Sent", "at once")
	} else {
		text.row("Sent", "not now: %s", tx.Hold)
	}
	return text.String()
}
