package chain

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// measured is the process's client, if it has one.
var measured atomic.Pointer[Client]

var _ = promauto.NewGaugeFunc(prometheus.GaugeOpts{
	Name: "myelin_chain_lag_seconds",
	Help: "Time since the chain was last seen to grow. Up to 12 is normal; 0 when running offline.",
}, func() float64 {
	if client := measured.Load(); client != nil {
		return client.Lag().Seconds()
	}
	return 0
})
