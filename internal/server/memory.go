package server

import (
	"context"
	"runtime/debug"
	"time"
)

const quietSpell = 15 * time.Second

// returnMemory gives free memory back to the system whenever the collector has had no reason to run for a spell. Left
// alone, Go holds a burst's buffers and stacks for many minutes.
func returnMemory(ctx context.Context) {
	for {
		before := collections()
		select {
		case <-ctx.Done():
			return
		case <-time.After(quietSpell):
		}
		if collections() == before {
			debug.FreeOSMemory()
		}
	}
}

func collections() int64 {
	var stats debug.GCStats
	debug.ReadGCStats(&stats)
	return stats.NumGC
}
