package wallet

import (
	"crypto/ed25519"

	"github.com/oasisprotocol/curve25519-voi/primitives/sr25519"
)

// Scheme is a signature algorithm, numbered as in keyfiles and extrinsics.
type Scheme uint8

// The schemes that Bittensor wallets use.
const (
	Ed25519 Scheme = 0
	Sr25519 Scheme = 1
)

func (s Scheme) String() string {
	if s == Ed25519 {
		return "ed25519"
	}
	return "sr25519"
}

// Signature is a signature under either scheme.
type Signature [64]byte

var signingContext = sr25519.NewSigningContext([]byte("substrate"))

// Key signs for one account. The secret lives in a closure, so no formatting of a Key can print it.
type Key struct {
	address Address
	scheme  Scheme
	sign    func(message []byte) Signature
}

// NewKey derives a key from its 32-byte seed.
func NewKey(scheme Scheme, seed [32]byte) *Key {
	if scheme == Sr25519 {
		mini := sr25519.MiniSecretKey(seed)
		return newSr25519Key(mini.ExpandEd25519())
	}
	secret := ed25519.NewKeyFromSeed(seed[:])
	return &Key{
		address: Address(secret[ed25519.SeedSize:]),
		scheme:  Ed25519,
		sign:    func(message []byte) Signature { return Signature(ed25519.Sign(secret, message)) },
	}
}

func newSr25519Key(secret *sr25519.SecretKey) *Key {
	pair := secret.KeyPair()
	return &Key{
		address: Address(must(pair.PublicKey().MarshalBinary())),
		scheme:  Sr25519,
		sign: func(message []byte) Signature {
			return Signature(must(must(pair.Sign(nil, signingContext.NewTranscriptBytes(message))).MarshalBinary()))
		},
	}
}

// must is for library calls that fail only on a wrong length, or when the system has no randomness.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Address returns the key's account.
func (k *Key) Address() Address { return k.address }

// Scheme returns the key's algorithm.
func (k *Key) Scheme() Scheme { return k.scheme }

// Sign signs message. It is safe for concurrent use.
func (k *Key) Sign(message []byte) Signature { return k.sign(message) }
