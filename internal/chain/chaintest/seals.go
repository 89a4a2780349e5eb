package chaintest

import (
	"crypto/sha256"
	"encoding/binary"
	"math/big"
	"slices"

	"golang.org/x/crypto/sha3"

	"myelin/internal/chain"
	"myelin/internal/wallet"
)

// LegacySeal is the plain reference for the seal of the call `register`.
func LegacySeal(block chain.Hash, hotkey wallet.Address, nonce uint64) [32]byte {
	inner := keccak(slices.Concat(block[:], hotkey[:]))
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, nonce), inner[:]...))
	return keccak(sum[:])
}

// Seal is the plain reference for the seal of the call `pow_register`.
func Seal(netuid uint16, block chain.Hash, hotkey, coldkey wallet.Address, nonce uint64) [32]byte {
	prefix := slices.Concat(binary.LittleEndian.AppendUint16([]byte("subtensor-pow-register-v1"), netuid), block[:], hotkey[:], coldkey[:])
	sum := sha256.Sum256(binary.LittleEndian.AppendUint64(prefix, nonce))
	return keccak(sum[:])
}

// Meets reports whether a seal meets a difficulty.
func Meets(seal [32]byte, difficulty uint64) bool {
	slices.Reverse(seal[:])
	number := new(big.Int).SetBytes(seal[:])
	return number.Mul(number, wide(difficulty)).BitLen() <= 256
}

func keccak(data []byte) [32]byte {
	digest := sha3.NewLegacyKeccak256()
	digest.Write(data)
	return [32]byte(digest.Sum(nil))
}
