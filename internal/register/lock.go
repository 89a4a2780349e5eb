package register

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/gofrs/flock"

	"myelin/internal/wallet"
)

// Lock keeps every other bot off a hotkey until unlock is called or the process ends, however it ends.
//
// A lock file holds between bots that share a state folder, even from different containers. On Linux a name among the
// abstract sockets also holds between users and folders; it takes no connections and leaves nothing behind.
func Lock(stateDir string, hotkey wallet.Address) (unlock func(), err error) {
	busy := Stopf(ExitBusy, "another bot on this machine is already registering hotkey %s", hotkey)
	if err := os.MkdirAll(journalDir(stateDir), 0o700); err != nil {
		return nil, Stopf(ExitMisconfigured, "--state.dir: %w", err)
	}
	file := flock.New(filepath.Join(journalDir(stateDir), hotkey.String()+".lock"))
	if locked, err := file.TryLock(); err != nil {
		return nil, Stopf(ExitMisconfigured, "--state.dir: %w", err)
	} else if !locked {
		return nil, busy
	}
	var name io.Closer = io.NopCloser(nil)
	if runtime.GOOS == "linux" {
		name, err = net.ListenPacket("unixgram", "@myelin-register-"+hotkey.String())
	}
	if err != nil {
		_ = file.Close()
		if errors.Is(err, syscall.EADDRINUSE) {
			return nil, busy
		}
		return nil, Stopf(ExitMisconfigured, "cannot lock the hotkey, which needs AF_UNIX sockets: %w", err)
	}
	return func() { _, _ = name.Close(), file.Close() }, nil
}
