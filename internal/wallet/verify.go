package wallet

import (
	"crypto/ed25519"

	"github.com/oasisprotocol/curve25519-voi/primitives/sr25519"
)

// Verify reports whether signer signed message under scheme.
func Verify(scheme Scheme, signer Address, message []byte, signature Signature) bool {
	if scheme == Ed25519 {
		return ed25519.Verify(signer[:], message, signature[:])
	}
	public, err := sr25519.NewPublicKeyFromBytes(signer[:])
	if err != nil {
		return false
	}
	parsed, err := sr25519.NewSignatureFromBytes(signature[:])
	return err == nil && public.Verify(signingContext.NewTranscriptBytes(message), parsed)
}
