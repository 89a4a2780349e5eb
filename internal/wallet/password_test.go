package wallet

import (
	"encoding/base64"
	"errors"
	"path/filepath"
	"strings"
	"testing"
)

func TestPasswordVariableMatchesTheReferenceWallet(t *testing.T) {
	vector := vectors.PasswordEnv
	if name := passwordVariable(vector.KeyfilePath); name != vector.Name {
		t.Errorf("got %s, want %s", name, vector.Name)
	}
	if password, err := unmask(vector.Name, vector.Value); err != nil || password != vector.Password {
		t.Errorf("got %q, %v", password, err)
	}
}

// Each source is added over the weaker ones, wrong first, so that the error shows which was used.
func TestPasswordSourcesInOrder(t *testing.T) {
	w := newWallet(t, map[string]string{
		"miner/hotkeys/default": strings.ReplaceAll(vectors.Encrypted.Vault.File, "\n", "\r\n"),
		"wrong/wallet-password": "guess",
		"right/wallet-password": "\ufeff" + vectors.Encrypted.Password + " \r\n",
	})
	file := w.hotkeyFile()
	file.PlainVariable = "PLAIN"
	variable := passwordVariable(file.Path)
	passwords := map[string]string{"wrong": "guess", "right": vectors.Encrypted.Password}

	t.Setenv("CREDENTIALS_DIRECTORY", w.Path)
	if _, err := file.Key(); !errors.Is(err, ErrNoPassword) {
		t.Fatalf("with no password: %v", err)
	}
	for _, source := range []struct {
		name string
		set  func(which string)
	}{
		{"the systemd credential", func(which string) { t.Setenv("CREDENTIALS_DIRECTORY", filepath.Join(w.Path, which)) }},
		{"$PLAIN", func(which string) { t.Setenv("PLAIN", passwords[which]) }},
		{"$" + variable, func(which string) {
			masked := must(unmask(variable, base64.StdEncoding.EncodeToString([]byte(passwords[which]))))
			t.Setenv(variable, base64.StdEncoding.EncodeToString([]byte(masked)))
		}},
		{w.Path, func(which string) { file.PasswordFile = filepath.Join(w.Path, which, "wallet-password") }},
	} {
		source.set("wrong")
		_, err := file.Key()
		wantError(t, err, "wrong password (the password came from "+source.name)
		source.set("right")
		if key, err := file.Key(); err != nil || key.Address().String() != vectors.Encrypted.SS58 {
			t.Errorf("%s: %v, %v", source.name, key, err)
		}
	}
}

func TestUnusablePasswordSources(t *testing.T) {
	w := newWallet(t, map[string]string{"miner/hotkeys/default": vectors.Encrypted.Vault.File, "empty": "\n"})
	t.Setenv(passwordVariable(w.hotkeyFile().Path), "in the clear")
	_, err := w.Hotkey()
	wantError(t, err, "for a plain password, use --wallet.password_file")
	for name, want := range map[string]string{"empty": "is empty", "absent": "reading its password"} {
		w.PasswordFile = filepath.Join(w.Path, name)
		_, err = w.Hotkey()
		wantError(t, err, want)
	}
}
