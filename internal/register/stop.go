package register

import (
	"context"
	"errors"
	"fmt"

	"myelin/internal/settings"
)

// The exit codes, beside 0 for registered.
const (
	ExitFailed        = 1
	ExitMisconfigured = settings.ExitMisconfigured
	ExitDeadline      = 3
	ExitOutOfFunds    = 4
	ExitBusy          = 5
	ExitRefused       = 6
	ExitInterrupted   = 130
)

// Stop is an error that ends the bot. After any other error it tries again.
type Stop interface {
	error
	ExitCode() int
}

type stop struct {
	error
	code int
}

func (s stop) Unwrap() error { return s.error }
func (s stop) ExitCode() int { return s.code }

// Stopf formats a Stop.
func Stopf(code int, format string, args ...any) error {
	return stop{fmt.Errorf(format, args...), code}
}

func isStop(err error) bool {
	_, ok := errors.AsType[Stop](err)
	return ok
}

// ExitCode returns the exit code for an error, or 0 for nil.
func ExitCode(err error) int {
	switch stop, ok := errors.AsType[Stop](err); {
	case err == nil:
		return 0
	case ok:
		return stop.ExitCode()
	case errors.Is(err, context.Canceled):
		return ExitInterrupted
	}
	return ExitFailed
}
