package register

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var (
	burnPriceGauge = promauto.NewGauge(prometheus.GaugeOpts{
		Name: "myelin_burn_price_rao", Help: "What a burn registration costs in the next block.",
	})
	hashRateGauge = promauto.NewGauge(prometheus.GaugeOpts{
		Name: "myelin_hash_rate", Help: "Proof-of-work tries a second; 0 while not solving.",
	})
	spentGauge = promauto.NewGauge(prometheus.GaugeOpts{
		Name: "myelin_spent_rao", Help: "Burns and fees counted against the budget, with open attempts at their worst case.",
	})
)
