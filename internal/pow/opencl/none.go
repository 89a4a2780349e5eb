//go:build noopencl

package opencl

import "errors"

// Loading a driver ties a binary to the C library. This build is static instead.

func loadDriver() error { return errors.New("this build has no OpenCL support") }

func keepSignalHandlers() (restore func()) { return func() {} }
