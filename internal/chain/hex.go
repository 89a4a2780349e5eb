package chain

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
)

// Hash is the hash of a block or a transaction. As text it is 0x and 64 hex digits.
type Hash [32]byte

func (h Hash) String() string { return "0x" + hex.EncodeToString(h[:]) }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return Hex(h[:]).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(text []byte) error {
	var raw Hex
	if err := raw.UnmarshalText(text); err != nil {
		return err
	}
	if len(raw) != len(h) {
		return fmt.Errorf("a hash has %d bytes, not %d", len(h), len(raw))
	}
	*h = Hash(raw)
	return nil
}

// Hex is bytes that are 0x and hex digits as text.
type Hex []byte

// MarshalText implements encoding.TextMarshaler.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode([]byte("0x"), h), nil }

// UnmarshalText implements encoding.TextUnmarshaler. The result is never nil, so "0x" differs from JSON's null.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(Hex{}, bytes.TrimPrefix(text, []byte("0x")))
	return err
}

type hexNumber uint32

func (n *hexNumber) UnmarshalText(text []byte) error {
	number, err := strconv.ParseUint(string(text), 0, 32)
	*n = hexNumber(number)
	return err
}
