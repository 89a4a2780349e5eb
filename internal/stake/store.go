package stake

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/renameio/v2"

	"myelin/internal/chain"
	"myelin/internal/textfile"
)

const (
	fileVersion  = 1
	maxFileBytes = 16 << 20 // holds the 65,535 UIDs that a subnet can have
)

var errNewerFile = errors.New("a newer Myelin wrote it: upgrade, or delete the file")

// store keeps the list of one subnet of one network. Processes may share its file, since each replaces it whole.
type store struct {
	path    string
	network string
	netuid  uint16
}

type savedList struct {
	Version int    `json:"version"`
	Network string `json:"network"`
	Netuid  uint16 `json:"netuid"`
	list
}

func newStore(dir string, network chain.Network, netuid uint16) store {
	id := networkID(network)
	return store{path: filepath.Join(dir, fmt.Sprintf("stake-%s-%d.json", id, netuid)), network: id, netuid: netuid}
}

// networkID tells networks apart without asking a node: by genesis where it is known beforehand, else by endpoints,
// which are hashed because they may hold API keys.
func networkID(network chain.Network) string {
	id := [32]byte(network.Genesis)
	if id == [32]byte{} {
		id = sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(network.Endpoints)), "\n")))
	}
	return fmt.Sprintf("%x", id[:8])
}

func (s store) load() (list, error) {
	text, err := s.read()
	if err != nil {
		return list{}, err
	}
	var saved savedList
	switch err := json.Unmarshal(text, &saved); {
	case err != nil:
		return list{}, fmt.Errorf("%s is damaged: %w", s.path, err)
	case saved.Version != fileVersion || len(saved.Hotkeys) == 0:
		return list{}, fmt.Errorf("%s is damaged: it has no version or no hotkeys", s.path)
	case saved.Network != s.network || saved.Netuid != s.netuid:
		return list{}, fmt.Errorf("%s is the list of another network or subnet", s.path)
	}
	return saved.list, nil
}

func (s store) save(fresh list) error {
	// Checked each time: during an upgrade, a newer process may have come to share the folder.
	if _, err := s.read(); errors.Is(err, errNewerFile) {
		return err
	}
	text, err := json.Marshal(savedList{Version: fileVersion, Network: s.network, Netuid: s.netuid, list: fresh})
	if err != nil {
		return err
	}
	dir := filepath.Dir(s.path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return renameio.WriteFile(s.path, text, 0o644, renameio.WithTempDir(dir))
}

// read returns the file's text, unless it is of a newer version, whose other fields may have any shape.
func (s store) read() ([]byte, error) {
	text, err := textfile.Read(s.path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	var header struct{ Version int }
	if json.Unmarshal(text, &header) == nil && header.Version > fileVersion {
		return nil, fmt.Errorf("%s has version %d: %w", s.path, header.Version, errNewerFile)
	}
	return text, nil
}
