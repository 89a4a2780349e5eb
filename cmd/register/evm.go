package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"myelin/internal/chain"
	"myelin/internal/register"
	"myelin/internal/register/evm"
	"myelin/internal/register/price"
	"myelin/internal/settings"
	"myelin/internal/wallet"
)

const (
	mirrorOwns   = "the mirror account pays and becomes the hotkey's owner; it has no native key, so only this EVM key can move what the hotkey earns"
	mirrorServes = "this call acts with the mirror account as the hotkey, so it does nothing for a hotkey in a wallet"
)

type evmCommand struct {
	Send  bool       `name:"send" xor:"mode" help:"Sign and send the call. By default it is only printed."`
	Sign  bool       `name:"sign" xor:"mode" help:"Print the signed transaction. With --evm.nonce, --evm.gas and --evm.gas_price this needs no node."`
	Spend spendFlags `embed:""`
	Node  evmFlags   `embed:"" group:"EVM"`
	Nonce *uint64    `name:"evm.nonce" group:"EVM" placeholder:"N" help:"Nonce. Default: the account's next."`

	Account         evmAccount         `cmd:"" default:"1" help:"Show the key's address and its mirror account."`
	RegisterLimit   evmRegisterLimit   `cmd:"" aliases:"registerLimit" help:"Register a hotkey under a price limit."`
	BurnedRegister  evmBurnedRegister  `cmd:"" aliases:"burnedRegister" help:"Register a hotkey at any price."`
	ServeAxon       evmServeAxon       `cmd:"" aliases:"serveAxon" help:"Announce an axon."`
	ServeAxonTLS    evmServeAxonTLS    `cmd:"" name:"serve-axon-tls" aliases:"serveAxonTls" help:"Announce an axon with its certificate."`
	ServePrometheus evmServePrometheus `cmd:"" aliases:"servePrometheus" help:"Announce a metrics address."`
	SetWeights      evmSetWeights      `cmd:"" aliases:"setWeights" help:"Set weights."`
	CommitWeights   evmCommitWeights   `cmd:"" aliases:"commitWeights" help:"Commit to weights by their hash."`
	RevealWeights   evmRevealWeights   `cmd:"" aliases:"revealWeights" help:"Reveal committed weights."`
}

type evmAccount struct{}

func (evmAccount) Run(parent *evmCommand) error {
	key, err := evm.LoadKey(parent.Node.KeyFile)
	if err != nil {
		return settings.Misconfigured(err)
	}
	if parent.Spend.JSON {
		return printJSON(evmReport{From: key.Address.Hex(), Mirror: key.Mirror()})
	}
	fmt.Print(evmReport{From: key.Address.Hex(), Mirror: key.Mirror()}.describe())
	fmt.Printf("\nFund either address. On registration %s.\n", mirrorOwns)
	return nil
}

// evmRegistration holds the flags of both ways to register.
type evmRegistration struct {
	Hotkey   wallet.Address `name:"hotkey" placeholder:"SS58" help:"Hotkey's address, in place of the wallet's."`
	Deadline time.Duration  `name:"deadline" placeholder:"DURATION" help:"With --send, give up after this long."`
}

// run sends by way of the bot, so that the journal and the lock cover it.
func (r evmRegistration) run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger, limit limitFlags) error {
	accounts := accountFlags{Hotkey: r.Hotkey}
	if parent.Send {
		if parent.Nonce != nil {
			return settings.Misconfigured(errors.New("a registration is sent with the account's next nonce, so it takes no --evm.nonce"))
		}
		bot := &register.Bot{Order: limit.order(), Log: log}
		if err := parent.Node.equip(bot, common); err != nil {
			return err
		}
		bot.EVM.NoLimit = limit.AcceptNoLimit
		return orderFlags{Accounts: accounts, Spend: parent.Spend, Deadline: r.Deadline}.run(ctx, common, bot)
	}
	hotkey, err := accounts.hotkey(common)
	if err != nil {
		return settings.Misconfigured(err)
	}
	log.Warn().Msg(mirrorOwns)
	if limit.AcceptNoLimit {
		log.Warn().Msg("burnedRegister pays whatever the price is when it lands")
		return parent.deliver(ctx, common, evm.BurnedRegister(common.Netuid, hotkey))
	}
	return parent.deliver(ctx, common, evm.RegisterLimit(common.Netuid, hotkey, limit.Limit))
}

type evmRegisterLimit struct {
	Limit        price.Rao       `name:"limit" required:"" placeholder:"TAO" help:"Highest price to pay."`
	Registration evmRegistration `embed:""`
}

func (c *evmRegisterLimit) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	return c.Registration.run(ctx, parent, common, log, limitFlags{Limit: c.Limit})
}

type evmBurnedRegister struct {
	Limit         *price.Rao      `name:"limit" placeholder:"TAO" help:"With --send, wait for this price. The call itself takes no limit."`
	AcceptNoLimit bool            `name:"accept-no-limit" help:"Accept that the chain may charge more than --limit."`
	Registration  evmRegistration `embed:""`
}

func (c *evmBurnedRegister) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	switch {
	case parent.Send && c.Limit == nil, c.Limit != nil && !c.AcceptNoLimit:
		return settings.Misconfigured(errors.New("burnedRegister pays any price: use register-limit, or give both --limit and --accept-no-limit"))
	case !parent.Send && c.Limit != nil:
		log.Warn().Msg("--limit is not in the call, and without --send nothing checks it")
	}
	return c.Registration.run(ctx, parent, common, log, limitFlags{Limit: valueOr(c.Limit, 0), AcceptNoLimit: true})
}

type evmEndpoint struct {
	IP      netip.Addr `name:"ip" required:"" help:"Public IPv4 or IPv6 address."`
	Port    uint16     `name:"port" required:"" help:"Port."`
	Version uint32     `name:"serve.version" default:"10002000" help:"Version to announce."`
}

// Validate refuses what the chain would refuse only after taking the gas.
func (e evmEndpoint) Validate() error {
	if e.IP.IsValid() && (e.Port == 0 || e.IP.IsLoopback()) {
		return errors.New("the chain takes neither port 0 nor a loopback address")
	}
	return nil
}

func (e evmEndpoint) addr() netip.AddrPort { return netip.AddrPortFrom(e.IP, e.Port) }

type evmAxon struct {
	evmEndpoint
	Protocol     uint8 `name:"protocol" default:"4" help:"Protocol number."`
	Placeholder1 uint8 `name:"placeholder1" help:"Unused by the chain."`
	Placeholder2 uint8 `name:"placeholder2" help:"Unused by the chain."`
}

func (a evmAxon) axon() evm.Axon {
	return evm.Axon{Version: a.Version, Addr: a.addr(), Protocol: a.Protocol, Placeholder1: a.Placeholder1, Placeholder2: a.Placeholder2}
}

type evmServeAxon struct{ evmAxon }

func (c *evmServeAxon) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.ServeAxon(common.Netuid, c.axon()))
}

type evmServeAxonTLS struct {
	evmAxon
	Certificate string `name:"certificate" required:"" placeholder:"HEX" help:"An algorithm byte, then up to 64 bytes of public key."`
}

func (c *evmServeAxonTLS) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	certificate, err := parseHex(c.Certificate)
	if err != nil || len(certificate) == 0 || len(certificate) > chain.MaxCertificate {
		return settings.Misconfigured(fmt.Errorf("--certificate must be 1 to %d bytes in hex; the chain drops any other", chain.MaxCertificate))
	}
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.ServeAxonTLS(common.Netuid, c.axon(), certificate))
}

type evmServePrometheus struct{ evmEndpoint }

func (c *evmServePrometheus) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.ServePrometheus(common.Netuid, c.Version, c.addr()))
}

type evmWeights struct {
	UIDs       []uint16 `name:"uids" required:"" help:"UIDs, separated by commas."`
	Weights    []uint16 `name:"weights" required:"" help:"One weight from 0 to 65535 for each UID."`
	VersionKey uint64   `name:"version-key" help:"The subnet's weights version."`
}

func (w evmWeights) Validate() error {
	if len(w.UIDs) != len(w.Weights) {
		return fmt.Errorf("--uids has %d values, but --weights has %d", len(w.UIDs), len(w.Weights))
	}
	return nil
}

type evmSetWeights struct{ evmWeights }

func (c *evmSetWeights) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.SetWeights(common.Netuid, c.UIDs, c.Weights, c.VersionKey))
}

type evmCommitWeights struct {
	Hash string `name:"hash" required:"" placeholder:"HEX" help:"The 32-byte commitment."`
}

func (c *evmCommitWeights) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	hash, err := parseHex(c.Hash)
	if err != nil || len(hash) != 32 {
		return settings.Misconfigured(errors.New("--hash must be 32 bytes in hex"))
	}
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.CommitWeights(common.Netuid, [32]byte(hash)))
}

type evmRevealWeights struct {
	evmWeights
	Salt []uint16 `name:"salt" required:"" help:"The commitment's salt, as numbers separated by commas."`
}

func (c *evmRevealWeights) Run(ctx context.Context, parent *evmCommand, common *settings.Common, log zerolog.Logger) error {
	log.Warn().Msg(mirrorServes)
	return parent.deliver(ctx, common, evm.RevealWeights(common.Netuid, c.UIDs, c.Weights, c.Salt, c.VersionKey))
}

func parseHex(text string) ([]byte, error) {
	return hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x"))
}
