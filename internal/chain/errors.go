package chain

import (
	"errors"
	"fmt"
	"strings"
)

// Errors to test for with errors.Is.
var (
	ErrUnreachable    = errors.New("cannot reach the chain")
	ErrClosed         = errors.New("the chain client is closed")
	ErrNoSubnet       = errors.New("the chain has no subnet")
	ErrUnsupported    = errors.New("this release cannot work with runtime")
	ErrRuntimeChanged = errors.New("the runtime was upgraded")
	ErrUnconfirmed    = errors.New("the node did not confirm the transaction, which may still land")
	ErrExpired        = errors.New("the transaction expired outside any block, so it cost nothing and can never land; sign a new one")
	ErrOutcomeUnknown = errors.New("the transaction is in a block, but its outcome cannot be read")
)

// nodeError is a JSON-RPC error, with its texts made fit to print.
type nodeError struct {
	node, method    string
	code            int
	message, detail string
}

func (e *nodeError) Error() string {
	if e.pruned() {
		return e.node + " no longer has the state of that block; an archive node has"
	}
	return fmt.Sprintf("%s refused %s: %s (code %d)", e.node, e.method, strings.TrimSpace(e.message+" "+e.detail), e.code)
}

func (e *nodeError) pruned() bool {
	return strings.Contains(e.message+e.detail, "State already discarded")
}
