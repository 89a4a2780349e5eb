package wallet

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const (
	devPhrase = "bottom drive obey lake curtain smoke basket hold race lonely fit walk"
	devSeed   = "fac7959dbfe72f052e5a0c3c8d6530f202b02fd8f9f5ca3580ec8deb7797479e"
)

func TestKeyfilesAsPeopleSaveThem(t *testing.T) {
	plain := vectors.Encrypted.Plaintext
	for name, content := range map[string]string{
		"byte-order mark": "\ufeff" + plain + "\r\n",
		"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)),
		"loose phrase":    `{"secretPhrase": " ` + strings.ReplaceAll(strings.ToUpper(devPhrase), " ", "  ") + `"}`,
		"bare seed":       `{"secretSeed": "` + strings.ToUpper(devSeed) + ` "}`,
		"phrase first":    `{"secretSeed": "` + strings.Repeat("11", 32) + `", "secretPhrase": "` + devPhrase + `"}`,
	} {
		if key, err := withHotkey(t, content).Hotkey(); err != nil || key.Address().String() != vectors.Encrypted.SS58 {
			t.Errorf("%s: %v, %v", name, key, err)
		}
	}
}

func TestBadKeyfilesNameTheCauseButNoSecret(t *testing.T) {
	for content, want := range map[string]string{
		" \n":                                "the file is empty",
		devPhrase:                            "JSON breaks at byte 1",
		`{"secretSeed": "` + devSeed:         "JSON breaks",
		`["` + devSeed + `"]`:                "not a JSON object",
		`{"secretSeed": 7959}`:               "secretSeed has the wrong JSON type",
		`{"name": "x"}`:                      "it has no secretPhrase",
		`{"secretSeed": "0xfac7959d"}`:       "secretSeed is not 32 bytes of hex",
		`{"ss58Address": "` + devSeed + `"}`: "ss58Address is not a Bittensor SS58 address",
		`{"secretPhrase": "bottomx` + devPhrase[6:] + `"}`:                     "not a BIP-39 phrase",
		`{"privateKey": "` + strings.Repeat("ff", 64) + `"}`:                   "not a canonical sr25519 key",
		`{"secretSeed": "` + devSeed + `", "cryptoType": 4}`:                   "cryptoType 4 is not supported",
		`{"secretSeed": "` + devSeed + `", "cryptoType": 256}`:                 "cryptoType 256 is not supported",
		`{"secretSeed": "` + devSeed + `", "ss58Address": "` + alice + `"}`:    "names the address " + alice + ", but its secret",
		fmt.Sprintf(`{"secretSeed": %q, "publicKey": "0x%064x"}`, devSeed, 22): "but its secret",
		"$NACL" + strings.Repeat("x", 40):                                      "cut short",
		vectors.Encrypted.Vault.File[:500]:                                     "cut short",
		vectors.Encrypted.Fernet.File[:200]:                                    "cut short",
		strings.Repeat(" ", maxKeyfileBytes+1):                                 "larger than the limit",
	} {
		w := withHotkey(t, content)
		_, err := w.Hotkey()
		wantError(t, err, want)
		wantError(t, err, w.Path)
		if text := strings.ReplaceAll(fmt.Sprint(err), w.Path, ""); strings.Contains(text, "bottom") || strings.Contains(text, "7959") {
			t.Errorf("the error repeats a secret: %v", err)
		}
	}
}

// The slow derivations are left to the integration tests.
func TestNaClAndFernetWithDerivedKeys(t *testing.T) {
	encrypted := vectors.Encrypted
	for derivedKey, file := range map[string][]byte{
		encrypted.NaCl.DerivedKey:   unhex(encrypted.NaCl.FileHex),
		encrypted.Fernet.DerivedKey: []byte(encrypted.Fernet.File + "\r\n"),
	} {
		_, content, err := recognise(file)
		if err != nil {
			t.Fatal(err)
		}
		open := content.(interface {
			openWithKey([32]byte) ([]byte, error)
		}).openWithKey
		if plain, err := open([32]byte(unhex(derivedKey))); err != nil || string(plain) != encrypted.Plaintext {
			t.Errorf("%T: got %q, %v", content, plain, err)
		}
		if _, err := open([32]byte{}); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("%T with a wrong key: %v", content, err)
		}
	}
}

func FuzzKeyfile(f *testing.F) {
	for _, vector := range vectors.Plain {
		f.Add([]byte(vector.Content))
	}
	f.Add([]byte(vectors.Encrypted.Vault.File))
	f.Add([]byte(vectors.Encrypted.Fernet.File))
	f.Add(unhex(vectors.Encrypted.NaCl.FileHex))
	f.Fuzz(func(t *testing.T, raw []byte) {
		plain, encrypted, err := recognise(raw)
		if err != nil || encrypted != nil {
			return
		}
		address, key, err := parseKeyfile(plain)
		if err == nil && key != nil && !Verify(key.Scheme(), address, raw, key.Sign(raw)) {
			t.Errorf("the key does not sign for %s", address)
		}
	})
}
