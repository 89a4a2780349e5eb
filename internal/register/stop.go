package register

import (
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
type Stop struct {
	code  int
	cause error
}

// Stopf formats a Stop with an exit code.
func Stopf(code int, format string, args ...any) error {
	return &Stop{code: code, cause: fmt.Errorf(format, args...)}
}

func (s *Stop) Error() string { return s.cause.Error() }
func (s *Stop) Unwrap() error { return s.cause }

// ExitCode returns the process's exit code.
func (s *Stop) ExitCode() int { return s.code }

func isStop(err error) bool {
	_, ok := errors.AsType[*Stop](err)
	return ok
}
