//go:build !noopencl

package opencl

import (
	"sync"

	"github.com/ebitengine/purego"
)

// signalAction has room for any platform's struct sigaction.
type signalAction [32]uint64

var sigaction = sync.OnceValue(func() (f func(signal int32, set, old *signalAction) int32) {
	purego.RegisterLibFunc(&f, purego.RTLD_DEFAULT, "sigaction")
	return f
})

// keepSignalHandlers notes the process's signal handlers, and returns a function that puts them back. Drivers built on
// LLVM replace those of SIGTERM, SIGSEGV and others with their own, on which Go can neither stop cleanly nor panic.
func keepSignalHandlers() (restore func()) {
	saved := map[int32]*signalAction{}
	for signal := int32(1); signal < 32; signal++ {
		if action := new(signalAction); sigaction()(signal, nil, action) == 0 {
			saved[signal] = action
		}
	}
	return func() {
		for signal, action := range saved {
			sigaction()(signal, action, nil) // fails only for the two that cannot be handled
		}
	}
}
