package wallet

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestKeysOfTheDevelopmentSeed(t *testing.T) {
	for scheme, want := range map[Scheme]string{
		Sr25519: "5DfhGyQdFobKM8NsWvEeAKk5EQQgYe9AydgJ7rMB6E1EqRzV",
		Ed25519: "5DFJF7tY4bpbpcKPJcBTQaKuCDEPCpiz8TRjpmLeTtweqmXL",
	} {
		if got := NewKey(scheme, [32]byte(unhex(devSeed))).Address().String(); got != want {
			t.Errorf("%s: got %s, want %s", scheme, got, want)
		}
	}
}

func TestSignatureBindsKeySchemeAndMessage(t *testing.T) {
	stranger := must(ParseAddress(alice))
	rapid.Check(t, func(t *rapid.T) {
		scheme := rapid.SampledFrom([]Scheme{Ed25519, Sr25519}).Draw(t, "scheme")
		key := NewKey(scheme, draw32(t))
		message := rapid.SliceOf(rapid.Byte()).Draw(t, "message")
		signature := key.Sign(message)
		if !Verify(scheme, key.Address(), message, signature) {
			t.Fatal("a good signature was refused")
		}
		if Verify(1-scheme, key.Address(), message, signature) || Verify(scheme, stranger, message, signature) ||
			Verify(scheme, key.Address(), append(message, 0), signature) {
			t.Fatal("the signature passed for another scheme, key or message")
		}
	})
}

func TestFormattingAKeyShowsNoSecret(t *testing.T) {
	for _, scheme := range []Scheme{Ed25519, Sr25519} {
		key := NewKey(scheme, [32]byte(unhex(devSeed)))
		text := fmt.Sprintf("%v %+v %#v", key, *key, *key)
		if strings.Contains(text, "250 199 149") || strings.Contains(text, "0xfa, 0xc7, 0x95") {
			t.Errorf("the seed shows in %s", text)
		}
	}
}
