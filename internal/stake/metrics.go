package stake

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// A vector without labels stays absent until it is set, so a process with no gate raises no alert.
var validatorsAllowed = promauto.NewGaugeVec(prometheus.GaugeOpts{
	Name: "myelin_validators_allowed",
	Help: "Hotkeys that the stake gate lets in.",
}, nil)
