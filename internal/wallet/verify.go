package wallet

import (
	"crypto/ed25519"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
	"github.com/oasisprotocol/curve25519-voi/primitives/merlin"
	"github.com/oasisprotocol/curve25519-voi/primitives/sr25519"
)

// Scheme tells the schemes apart by the top bit, which sr25519 always sets and ed25519 never does.
func (s Signature) Scheme() Scheme { return Scheme(s[63] >> 7) }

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

// Verifier checks one account's signatures. It is safe for concurrent use.
type Verifier struct {
	Signer Address
	table  *curve.RistrettoBasepointTable
}

// Prepared returns a verifier for an account that signs often. A table of the key's multiples, which takes 40 KB and
// the time of three checks to make, takes two fifths off each sr25519 check.
func (v Verifier) Prepared() Verifier {
	if key, err := curve.NewRistrettoPoint().SetCompressed((*curve.CompressedRistretto)(&v.Signer)); err == nil {
		v.table = curve.NewRistrettoBasepointTable(key)
	}
	return v
}

// Verify gives the same answer as the function of that name.
func (v Verifier) Verify(scheme Scheme, message []byte, signature Signature) bool {
	if v.table == nil || scheme != Sr25519 || signature.Scheme() != Sr25519 {
		return Verify(scheme, v.Signer, message, signature)
	}
	commitment := curve.CompressedRistretto(signature[:32])
	signature[63] &^= 0x80
	var r, sB, kA curve.RistrettoPoint
	var s scalar.Scalar
	if _, err := s.SetCanonicalBytes(signature[32:]); err != nil {
		return false
	}
	if _, err := r.SetCompressed(&commitment); err != nil {
		return false
	}
	sB.MulBasepoint(curve.RISTRETTO_BASEPOINT_TABLE, &s)
	kA.MulBasepoint(v.table, challenge(v.Signer, commitment, message))
	return sB.Equal(r.Add(&r, &kA)) == 1
}

var transcriptStart = func() *merlin.Transcript {
	transcript := merlin.NewTranscript("SigningContext")
	transcript.AppendMessage("", []byte("substrate"))
	return transcript
}()

// challenge is Schnorrkel's k, for which a signature (R, s) of key A has sB = R + kA.
func challenge(signer Address, commitment curve.CompressedRistretto, message []byte) *scalar.Scalar {
	transcript := transcriptStart.Clone()
	transcript.AppendMessage("sign-bytes", message)
	transcript.AppendMessage("proto-name", []byte("Schnorr-sig"))
	transcript.AppendMessage("sign:pk", signer[:])
	transcript.AppendMessage("sign:R", commitment[:])
	var wide [scalar.ScalarWideSize]byte
	transcript.ExtractBytes(wide[:], "sign:c")
	return must(scalar.NewFromBytesModOrderWide(wide[:]))
}
