package coldkey

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"myelin/internal/wallet"
)

func TestLoad(t *testing.T) {
	var vectors struct {
		Encrypted struct {
			Password, SS58 string
			Vault          struct{ File string } `json:"ansible_vault"`
		}
	}
	raw, _ := os.ReadFile("../testdata/keyfiles.json")
	if err := json.Unmarshal(raw, &vectors); err != nil {
		t.Fatal(err)
	}
	w := wallet.Wallet{Path: t.TempDir(), Name: "my-wallet"}
	if err := os.Mkdir(w.Dir(), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("BT_COLD_PW_MY_WALLET", vectors.Encrypted.Password)

	for _, step := range []struct{ file, content, wantError string }{
		{"notes", "", "has no coldkey"},
		{"coldkey", vectors.Encrypted.Vault.File, ""},
		{"coldkeypub.txt", `{"ss58Address": "` + vectors.Encrypted.SS58 + `"}`, ""},
		{"coldkeypub.txt", "0x" + strings.Repeat("22", 32), "but coldkeypub.txt names"},
	} {
		if err := os.WriteFile(filepath.Join(w.Dir(), step.file), []byte(step.content), 0o600); err != nil {
			t.Fatal(err)
		}
		key, err := Load(w)
		if step.wantError == "" && (err != nil || key.Address().String() != vectors.Encrypted.SS58) {
			t.Errorf("after writing %s: %v, %v", step.file, key, err)
		}
		if step.wantError != "" && (err == nil || !strings.Contains(err.Error(), step.wantError)) {
			t.Errorf("after writing %s: got %v, want %q", step.file, err, step.wantError)
		}
	}
}
