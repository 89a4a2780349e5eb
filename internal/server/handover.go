package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"
)

// A successor finds the listening socket at descriptor 3, and writes a byte to descriptor 4 once it serves.
const (
	successorVariable = "MYELIN_SUCCESSOR"
	socketDescriptor  = 3
	readyDescriptor   = 4
	successorTimeout  = 60 * time.Second
	// A new process refuses nonces older than itself. The old one serves on until calls on their way are newer.
	successorWarmUp = 3 * time.Second
)

// startEnvironment is taken before .env is loaded, so that a successor reads that file afresh.
var startEnvironment = os.Environ()

func isSuccessor() bool { return os.Getenv(successorVariable) != "" }

func listen(addr string) (*net.TCPListener, error) {
	var listener net.Listener
	var err error
	if isSuccessor() {
		socket := os.NewFile(socketDescriptor, "socket")
		defer socket.Close()
		listener, err = net.FileListener(socket)
	} else {
		listener, err = net.Listen("tcp", addr)
	}
	if err != nil {
		return nil, err
	}
	return listener.(*net.TCPListener), nil
}

func releasePredecessor() {
	if !isSuccessor() {
		return
	}
	ready := os.NewFile(readyDescriptor, "ready")
	_, _ = ready.Write([]byte{1}) // if it is gone, there is nobody to release
	_ = ready.Close()
}

// awaitSuccessor starts a successor at each request, and reports whether one took over before ctx ended.
func awaitSuccessor(ctx context.Context, requests <-chan os.Signal, listener *net.TCPListener, log zerolog.Logger) bool {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-requests:
		}
		err := startSuccessor(ctx, listener)
		if err == nil {
			return true
		}
		log.Error().Err(err).Msg("the new process did not start, so this one keeps serving")
	}
}

func startSuccessor(ctx context.Context, listener *net.TCPListener) error {
	socket, err := duplicate(listener)
	if err != nil {
		return err
	}
	defer socket.Close()
	ready, readyWriter, err := os.Pipe()
	if err != nil {
		return err
	}
	defer ready.Close()

	successor := exec.Command(os.Args[0], os.Args[1:]...) // by name, to get the upgraded file
	successor.Stdout, successor.Stderr = os.Stdout, os.Stderr
	successor.ExtraFiles = []*os.File{socket, readyWriter}
	successor.Env = append(slices.DeleteFunc(slices.Clone(startEnvironment), func(entry string) bool {
		return strings.HasPrefix(entry, "WATCHDOG_PID=") // it would tell the successor not to feed the watchdog
	}), successorVariable+"=1")
	err = successor.Start()
	_ = readyWriter.Close()
	if err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(ctx, successorTimeout)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = ready.Close() })
	if _, err := ready.Read(make([]byte, 1)); err != nil {
		_ = successor.Process.Kill()
		return errors.Join(ctx.Err(), successor.Wait())
	}
	return nil
}

// duplicate avoids listener.File, whose descriptor turns the shared socket blocking when it is handed to a child.
func duplicate(listener *net.TCPListener) (*os.File, error) {
	raw, err := listener.SyscallConn()
	if err != nil {
		return nil, err
	}
	var copied int
	var dupErr error
	err = raw.Control(func(fd uintptr) { copied, dupErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err := errors.Join(err, dupErr); err != nil {
		return nil, fmt.Errorf("copying the socket: %w", err)
	}
	return os.NewFile(uintptr(copied), "socket"), nil
}
