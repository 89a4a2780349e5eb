package wallet

import (
	"crypto/ed25519"

	"github.com/oasisprotocol/curve25519-voi/primitives/sr25519"
)

// Scheme tells the schemes apart by the top bit, which sr25519 always sets and ed25519 never does.
func (s Signature) Scheme() Scheme { return Scheme(s[63] >> 7) }

// Verify reports whether signer signed message under scheme.
func Verify(scheme Scheme, signer Address, message []byte, signature Signature) bool {
	return NewVerifier(signer).Verify(scheme, message, signature)
}

// Verifier checks many signatures of one account, decoding its key only once. It is safe for concurrent use.
type Verifier struct {
	signer Address
	public *sr25519.PublicKey // nil when the address is no sr25519 key
}

// NewVerifier returns a verifier of signer's signatures.
func NewVerifier(signer Address) Verifier {
	public, _ := sr25519.NewPublicKeyFromBytes(signer[:])
	return Verifier{signer, public}
}

// Verify reports whether the account signed message under scheme.
func (v Verifier) Verify(scheme Scheme, message []byte, signature Signature) bool {
	if scheme == Ed25519 {
		return ed25519.Verify(v.signer[:], message, signature[:])
	}
	parsed, err := sr25519.NewSignatureFromBytes(signature[:])
	return err == nil && v.public != nil && v.public.Verify(signingContext.NewTranscriptBytes(message), parsed)
}
