package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"myelin/internal/register"
	"myelin/internal/register/evm"
	"myelin/internal/register/price"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

const receiptWait, receiptPoll = 3 * time.Minute, time.Second

// evmReport grows as a call is built, signed and sent.
type evmReport struct {
	Function string         `json:"function,omitempty"`
	To       string         `json:"to,omitempty"`
	Data     string         `json:"data,omitempty"`
	From     string         `json:"from,omitempty"`
	Mirror   wallet.Address `json:"mirror,omitzero"`
	ChainID  uint64         `json:"chain_id,omitempty"`
	MaxFee   price.Rao      `json:"max_fee_rao,omitempty"`
	Hash     string         `json:"hash,omitempty"`
	Raw      string         `json:"raw_transaction,omitempty"`
	Block    uint64         `json:"block,omitempty"`
	Fee      price.Rao      `json:"fee_rao,omitempty"`
}

func (r evmReport) describe() string {
	var text table
	if r.Function != "" {
		text.row("Function", "%s", r.Function)
		text.row("To", "%s", r.To)
		text.row("Data", "%s", r.Data)
	}
	if r.From != "" {
		text.row("EVM address", "%s", r.From)
		text.row("Mirror", "%s", r.Mirror)
	}
	if r.Hash != "" {
		text.row("Chain id", "%d", r.ChainID)
		text.row("Fee", "at most %s", r.MaxFee)
		text.row("Hash", "%s", r.Hash)
	}
	if r.Raw != "" {
		text.row("Signed", "%s", r.Raw)
	}
	if r.Block != 0 {
		text.row("Included", "in block %d, for %s", r.Block, r.Fee)
	}
	return text.String()
}

// deliver prints, signs or sends a call.
func (c *evmCommand) deliver(ctx context.Context, common *settings.Common, call evm.Call) error {
	report := evmReport{Function: call.Signature, To: evm.Precompile.Hex(), Data: fmt.Sprintf("%#x", call.Data)}
	if c.Sign || c.Send {
		if err := c.transact(ctx, common, call, &report); err != nil {
			return err
		}
	}
	if c.Spend.JSON {
		return printJSON(report)
	}
	fmt.Print(report.describe())
	return nil
}

func (c *evmCommand) transact(ctx context.Context, common *settings.Common, call evm.Call, report *evmReport) error {
	key, err := evm.LoadKey(c.Node.KeyFile)
	if err != nil {
		return settings.Misconfigured(err)
	}
	client, err := c.Node.client(common)
	if err != nil {
		return err
	}
	terms, err := c.terms(ctx, client, key, call)
	if err != nil {
		return withEVMExitCode(err)
	}
	if terms.MaxFee() > c.Spend.MaxFees {
		return register.Stopf(register.ExitOutOfFunds, "the fee may be %s, which is more than --max-fees %s", terms.MaxFee(), c.Spend.MaxFees)
	}
	tx, err := key.Sign(call, terms)
	if err != nil {
		return err
	}
	report.From, report.Mirror, report.ChainID, report.MaxFee, report.Hash = key.Address.Hex(), key.Mirror(), terms.ChainID, terms.MaxFee(), tx.Hash.Hex()
	if c.Sign {
		report.Raw = fmt.Sprintf("%#x", tx.Bytes)
		return nil
	}
	if err := confirm(ctx, report.describe(), c.Spend.Yes); err != nil {
		return err
	}
	receipt, err := sendAndWait(ctx, client, tx)
	if err != nil {
		return err
	}
	report.Block, report.Fee = receipt.Block, receipt.Fee
	return nil
}

func (c *evmCommand) terms(ctx context.Context, client *evm.Client, key *evm.Key, call evm.Call) (terms evm.Terms, err error) {
	gas, gasPrice := c.Node.Gas, price.Rao(c.Node.GasPrice)
	if c.Sign && c.Nonce != nil && gas != 0 && gasPrice != 0 {
		return evm.Terms{ChainID: client.ChainID, Nonce: *c.Nonce, Gas: gas, GasPrice: gasPrice}, nil
	}
	if terms, err = client.Quote(ctx, key.Address, call, gas, gasPrice); err != nil {
		return terms, err
	}
	if c.Nonce != nil {
		terms.Nonce = *c.Nonce
	} else {
		terms.Nonce, err = client.Nonce(ctx, key.Address)
	}
	return terms, err
}

func sendAndWait(ctx context.Context, client *evm.Client, tx evm.Transaction) (*evm.Receipt, error) {
	// With no answer the transaction may have arrived all the same, so only a refusal ends the wait.
	if refusal, ok := errors.AsType[*evm.Refusal](client.Send(ctx, tx.Bytes)); ok && !refusal.IsDuplicate() {
		return nil, withEVMExitCode(refusal)
	}
	ctx, cancel := context.WithTimeout(ctx, receiptWait)
	defer cancel()
	for {
		if receipt, _ := client.Receipt(ctx, tx.Hash); receipt != nil && receipt.Succeeded {
			return receipt, nil
		} else if receipt != nil {
			return nil, register.Stopf(register.ExitRefused, "transaction %s reverted in block %d, and cost %s", tx.Hash, receipt.Block, receipt.Fee)
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("transaction %s has no receipt yet, and may still land", tx.Hash)
		case <-time.After(receiptPoll):
		}
	}
}

func withEVMExitCode(err error) error {
	if _, refused := errors.AsType[*evm.Refusal](err); refused {
		return register.Stopf(register.ExitRefused, "%w", err)
	}
	if errors.Is(err, evm.ErrWrongChain) {
		return settings.Misconfigured(err)
	}
	return err
}
