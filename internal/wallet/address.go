// Package wallet reads Bittensor keyfiles, converts SS58 addresses, and signs. It never writes to a wallet.
package wallet

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/mr-tron/base58"
	"golang.org/x/crypto/blake2b"
)

const (
	ss58Prefix    = 42
	addressLength = 48
)

// Address is an account's public key. As text it is SS58 with Bittensor's prefix.
type Address [32]byte

// ParseAddress reads an SS58 address. Its errors do not repeat the text, which may be a secret pasted by mistake.
func ParseAddress(text string) (Address, error) {
	text = strings.TrimSpace(text)
	if len(text) != addressLength {
		return Address{}, fmt.Errorf("not a Bittensor SS58 address: it has %d characters, not %d", len(text), addressLength)
	}
	raw, err := base58.Decode(text)
	switch {
	case err != nil || len(raw) != 35:
		return Address{}, errors.New("not an SS58 address: it is not base58 of a 32-byte key")
	case !bytes.Equal(raw[33:], checksum(raw[:33])):
		return Address{}, errors.New("not an SS58 address: the checksum is wrong, so look for a typing mistake")
	case raw[0] != ss58Prefix:
		return Address{}, fmt.Errorf("an address of another network: its SS58 prefix is %d, not %d", raw[0], ss58Prefix)
	}
	return Address(raw[1:33]), nil
}

func (a Address) String() string {
	raw := append([]byte{ss58Prefix}, a[:]...)
	return base58.Encode(append(raw, checksum(raw)...))
}

// IsZero reports whether the address is unset.
func (a Address) IsZero() bool { return a == Address{} }

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAddress(string(text))
	return err
}

func checksum(payload []byte) []byte {
	sum := blake2b.Sum512(append([]byte("SS58PRE"), payload...))
	return sum[:2]
}
