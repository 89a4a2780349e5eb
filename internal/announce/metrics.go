package announce

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// A vector without labels stays absent until it is set, so "not known yet" never reads as a UID or as a lost one.
var uidGauge = promauto.NewGaugeVec(prometheus.GaugeOpts{
	Name: "myelin_uid",
	Help: "The hotkey's UID on the subnet, or -1 when it is not registered.",
}, nil)
