package server

import (
	"runtime"
	"runtime/debug"
	"testing"
	"testing/synctest"
	"time"
)

func TestMemoryIsReturnedOnlyAfterAQuietSpell(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	synctest.Test(t, func(t *testing.T) {
		go returnMemory(t.Context())
		synctest.Wait()
		runtime.GC()
		busy := collections()
		for spell := range int64(3) {
			time.Sleep(quietSpell)
			synctest.Wait()
			if forced := collections() - busy; forced != spell {
				t.Errorf("%d collections after a busy spell and %d quiet ones", forced, spell)
			}
		}
	})
}
