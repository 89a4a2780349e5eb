package settings

import (
	"errors"
	"fmt"
	"os"
)

// ExitMisconfigured is every binary's exit code for a bad flag, variable or file. Restarting does not help.
const ExitMisconfigured = 2

type misconfigured struct{ error }

// Misconfigured marks an error as one that only the operator can mend.
func Misconfigured(err error) error { return misconfigured{err} }

// Exit ends the process over an error, with ExitMisconfigured or 1. It does nothing for nil.
func Exit(name string, err error) {
	if err == nil {
		return
	}
	fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
	if _, ok := errors.AsType[misconfigured](err); ok {
		os.Exit(ExitMisconfigured)
	}
	os.Exit(1)
}
