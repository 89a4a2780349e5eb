package evm

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"myelin/internal/chain"
	"myelin/internal/register/price"
)

const (
	requestTimeout = 15 * time.Second
	maxReplyBytes  = 1 << 20
)

// ErrWrongChain means that the node serves another chain than the one we sign for.
var ErrWrongChain = errors.New("the EVM node is on another chain")

// Refusal is a node's answer that it will not do what was asked.
type Refusal struct {
	Message string `json:"message"`
}

func (r *Refusal) Error() string { return fmt.Sprintf("the EVM node answered %q", r.Message) }

// IsDuplicate reports whether the pool already holds that very transaction.
func (r *Refusal) IsDuplicate() bool { return strings.Contains(r.Message, "already known") }

// KeepsAnother reports whether the pool holds another transaction with that nonce, and will not replace it.
func (r *Refusal) KeepsAnother() bool {
	return strings.Contains(r.Message, "replacement transaction underpriced")
}

// Client talks to one EVM node. The URL may hold a token, so no error repeats it, even where the node does.
type Client struct {
	URL     string
	ChainID uint64
	HTTP    *http.Client
}

// Quote checks the node's chain id and returns terms for a call, without a nonce. A gas or gasPrice of 0 is asked of the
// node. Gas is estimated by a trial run, plus a quarter; a trial that fails is a Refusal.
func (c *Client) Quote(ctx context.Context, from common.Address, call Call, gas uint64, gasPrice price.Rao) (Terms, error) {
	id, err := request[hexutil.Uint64](ctx, c, "eth_chainId")
	if err != nil {
		return Terms{}, err
	}
	if uint64(id) != c.ChainID {
		return Terms{}, fmt.Errorf("%w: its id is %d, not %d; check --evm.rpc and --evm.chain_id", ErrWrongChain, id, c.ChainID)
	}
	if gasPrice == 0 {
		wei, err := request[hexutil.Big](ctx, c, "eth_gasPrice")
		if err != nil {
			return Terms{}, err
		}
		gasPrice = gasCost(1, wei.ToInt())
	}
	if gas == 0 {
		message := map[string]string{"from": from.Hex(), "to": Precompile.Hex(), "data": hexutil.Encode(call.Data)}
		used, err := request[hexutil.Uint64](ctx, c, "eth_estimateGas", message)
		if err != nil {
			return Terms{}, err
		}
		gas = uint64(max(used, used+used/4))
	}
	return Terms{ChainID: c.ChainID, Gas: gas, GasPrice: gasPrice}, nil
}

// Nonce returns the nonce of an account's next transaction, not counting those that wait in the pool.
func (c *Client) Nonce(ctx context.Context, account common.Address) (uint64, error) {
	nonce, err := request[hexutil.Uint64](ctx, c, "eth_getTransactionCount", account, "latest")
	return uint64(nonce), err
}

// Send hands a transaction to the node. After an error other than a Refusal it may still have arrived.
func (c *Client) Send(ctx context.Context, raw []byte) error {
	_, err := request[common.Hash](ctx, c, "eth_sendRawTransaction", hexutil.Bytes(raw))
	return err
}

// Receipt is what became of a transaction.
type Receipt struct {
	Block     uint64
	Succeeded bool
	Fee       price.Rao
}

// Receipt returns nil when the node knows of no block with the transaction.
func (c *Client) Receipt(ctx context.Context, hash common.Hash) (*Receipt, error) {
	reply, err := request[*struct {
		BlockNumber, Status, GasUsed *hexutil.Uint64
		EffectiveGasPrice            *hexutil.Big
	}](ctx, c, "eth_getTransactionReceipt", hash)
	switch {
	case err != nil || reply == nil || reply.BlockNumber == nil:
		return nil, err
	case reply.Status == nil || reply.GasUsed == nil || reply.EffectiveGasPrice == nil:
		return nil, errors.New("the EVM node sent a receipt without its status or its fee")
	}
	fee := gasCost(uint64(*reply.GasUsed), reply.EffectiveGasPrice.ToInt())
	return &Receipt{Block: uint64(*reply.BlockNumber), Succeeded: *reply.Status == 1, Fee: fee}, nil
}

func request[T any](ctx context.Context, c *Client, method string, params ...any) (result T, err error) {
	body, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": append([]any{}, params...)})
	if err != nil {
		return result, err
	}
	var reply struct {
		Result json.RawMessage
		Error  *Refusal
	}
	if body, err = c.post(ctx, body); err != nil {
		if withURL, ok := errors.AsType[*url.Error](err); ok {
			err = withURL.Err
		}
		return result, fmt.Errorf("%s: no answer from the EVM node: %w", method, cmp.Or(ctx.Err(), errors.New(c.scrub(err.Error()))))
	}
	err = json.Unmarshal(body, &reply)
	if err == nil && reply.Error != nil {
		return result, fmt.Errorf("%s: %w", method, &Refusal{c.scrub(reply.Error.Message)})
	}
	if err != nil || json.Unmarshal(reply.Result, &result) != nil {
		return result, fmt.Errorf("%s: the answer is not that of an EVM node; check --evm.rpc", method)
	}
	return result, nil
}

func (c *Client) scrub(text string) string { return chain.NewScrubber(c.URL).Scrub(text) }

func (c *Client) post(ctx context.Context, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	direct := *c.HTTP // a redirect would hand the URL to another host, as the Referer
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := direct.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP status %d", response.StatusCode)
	}
	return io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
}
