package wallet

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	publicSuffix   = "pub.txt"
	maxListedNames = 20
)

// Wallet names a wallet folder as btcli lays it out, and one hotkey in it. The coldkey's secret is read by package
// coldkey, which no listening process links.
type Wallet struct {
	Path         string // the folder of wallets
	Name         string
	HotkeyName   string
	PasswordFile string // optional
}

// Dir returns the wallet's own folder.
func (w Wallet) Dir() string { return filepath.Join(w.Path, w.Name) }

// Hotkey returns the hotkey, for signing.
func (w Wallet) Hotkey() (*Key, error) {
	file := w.hotkeyFile()
	if isMissing(file.Path) {
		return nil, w.missingHotkey()
	}
	key, err := file.Key()
	if errors.Is(err, ErrPublicOnly) {
		err = fmt.Errorf("%w: copy the whole hotkey here, or restore it with `btcli wallet regen-hotkey`%s", err, w.otherHotkeys())
	}
	return key, err
}

// HotkeyAddress returns the hotkey's address. It needs a password only for an encrypted hotkey with no public file.
func (w Wallet) HotkeyAddress() (Address, error) {
	file := w.hotkeyFile()
	address, err := file.address() // first, since a public file can outlive a replaced key
	unreadable := errors.Is(err, ErrNoPassword) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
	if !unreadable {
		return address, err
	}
	if public := (Keyfile{Path: file.Path + publicSuffix}); !isMissing(public.Path) {
		return public.address()
	}
	key, err := w.Hotkey()
	if err != nil {
		return Address{}, err
	}
	return key.Address(), nil
}

// ColdkeyAddress returns the address in coldkeypub.txt.
func (w Wallet) ColdkeyAddress() (Address, error) {
	public := Keyfile{Path: filepath.Join(w.Dir(), "coldkey"+publicSuffix)}
	if isMissing(public.Path) {
		return Address{}, w.Missing("coldkeypub.txt: copy it here, or make it with `btcli wallet regen-coldkeypub`")
	}
	return public.address()
}

// Missing returns the error for a file that the wallet lacks, which lists the wallets that exist when this one does
// not. It matches fs.ErrNotExist.
func (w Wallet) Missing(what string) error {
	if !isMissing(w.Dir()) {
		return missingError(fmt.Sprintf("wallet %q in %s has no %s", w.Name, w.Path, what))
	}
	hint := "it holds no wallets, so set --wallet.path"
	if wallets := namesIn(w.Path, isWallet); len(wallets) > 0 {
		hint = "set --wallet.name to one of " + list(wallets)
	} else if isWallet(w.Path) {
		hint = "that folder is itself a wallet, so set --wallet.path to the one above it"
	}
	return missingError(fmt.Sprintf("no wallet named %q in %s: %s", w.Name, w.Path, hint))
}

type missingError string

func (e missingError) Error() string { return string(e) }
func (e missingError) Unwrap() error { return fs.ErrNotExist }

func (w Wallet) hotkeyFile() Keyfile {
	return Keyfile{Path: filepath.Join(w.Dir(), "hotkeys", w.HotkeyName), PasswordFile: w.PasswordFile}
}

func (w Wallet) missingHotkey() error {
	if public := w.hotkeyFile().Path + publicSuffix; !isMissing(public) {
		return fmt.Errorf("%s: %w: copy the hotkey %q next to it%s", public, ErrPublicOnly, w.HotkeyName, w.otherHotkeys())
	}
	return w.Missing(fmt.Sprintf("hotkey %q: copy it into the wallet's hotkeys folder%s", w.HotkeyName, w.otherHotkeys()))
}

// otherHotkeys ends a sentence with the hotkeys that the operator may have meant.
func (w Wallet) otherHotkeys() string {
	others := namesIn(filepath.Join(w.Dir(), "hotkeys"), func(path string) bool {
		return !strings.HasSuffix(path, publicSuffix) && filepath.Base(path) != w.HotkeyName
	})
	if len(others) == 0 {
		return ""
	}
	return ", or set --wallet.hotkey to one of " + list(others)
}

func isWallet(dir string) bool {
	return slices.ContainsFunc([]string{"hotkeys", "coldkey", "coldkey" + publicSuffix}, func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	})
}

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func namesIn(dir string, keep func(path string) bool) []string {
	entries, _ := os.ReadDir(dir) // the names are only a hint
	var names []string
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") && keep(filepath.Join(dir, entry.Name())) {
			names = append(names, entry.Name())
		}
	}
	return names
}

func list(names []string) string {
	if len(names) > maxListedNames {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxListedNames], ", "), len(names)-maxListedNames)
	}
	return strings.Join(names, ", ")
}
