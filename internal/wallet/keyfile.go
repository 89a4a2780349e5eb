package wallet

import (
	"bytes"
	"errors"
	"fmt"

	"myelin/internal/textfile"
)

const maxKeyfileBytes = 64 << 10

// Why a keyfile gave no key.
var (
	ErrNoPassword    = errors.New("the key is encrypted and no password was given")
	ErrWrongPassword = errors.New("wrong password")
	ErrPublicOnly    = errors.New("the file holds only a public key, which cannot sign")
)

// Keyfile is one key on disk, plain or encrypted.
type Keyfile struct {
	Path          string
	PasswordFile  string // optional
	PlainVariable string // optional: a variable that may hold the password in clear
}

// Key returns the key, and asks for a password on the terminal if it needs one and none is stored.
func (f Keyfile) Key() (*Key, error) {
	_, key, err := f.load(f.decrypt)
	if err == nil && key == nil {
		return nil, fmt.Errorf("%s: %w", f.Path, ErrPublicOnly)
	}
	return key, err
}

// address returns the address in a public or plain keyfile. For an encrypted one it fails with ErrNoPassword.
func (f Keyfile) address() (Address, error) {
	address, _, err := f.load(func(sealed) ([]byte, error) { return nil, ErrNoPassword })
	return address, err
}

func (f Keyfile) load(decrypt func(sealed) ([]byte, error)) (Address, *Key, error) {
	raw, err := textfile.ReadRaw(f.Path, maxKeyfileBytes)
	if err != nil {
		return Address{}, nil, err
	}
	defer clear(raw)
	text, encrypted, err := recognise(raw)
	if encrypted != nil {
		text, err = decrypt(encrypted)
	}
	if err != nil {
		return Address{}, nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	defer clear(text)
	address, key, err := parseKeyfile(text)
	if err != nil {
		return Address{}, nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return address, key, nil
}

// recognise returns a keyfile's plain text or its encrypted content.
func recognise(raw []byte) (plain []byte, encrypted sealed, err error) {
	if bytes.HasPrefix(raw, naclPrefix) { // the one binary form
		encrypted, err = parseNaCl(raw)
		return nil, encrypted, err
	}
	text, err := textfile.Decode(raw)
	switch text = bytes.TrimSpace(text); {
	case bytes.HasPrefix(text, vaultPrefix):
		encrypted, err = parseVault(text)
	case bytes.HasPrefix(text, fernetPrefix):
		encrypted, err = parseFernet(text)
	default:
		plain = text
	}
	return plain, encrypted, err
}
