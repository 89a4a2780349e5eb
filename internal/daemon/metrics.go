package daemon

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/rs/zerolog"
)

// MetricsOff is the value of --metrics.addr that turns the listener off.
const MetricsOff = "off"

// CheckMetricsAddr refuses a value of --metrics.addr that can never be listened on.
func CheckMetricsAddr(addr string) error {
	if addr == "" || addr == MetricsOff {
		return nil
	}
	_, port, err := net.SplitHostPort(addr)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	if err != nil {
		return fmt.Errorf("--metrics.addr must be HOST:PORT or %q: %w", MetricsOff, err)
	}
	return nil
}

// ServeMetrics serves /metrics at addr until ctx ends. A busy port never stops the miner: it is logged once and tried
// again every second, since the process that we replace may still hold it.
func ServeMetrics(ctx context.Context, addr string, log zerolog.Logger) {
	if addr == "" || addr == MetricsOff {
		return
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.Handler())
	server := &http.Server{
		Addr: addr, Handler: mux,
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	for first := true; ; first = false {
		err := server.ListenAndServe()
		if ctx.Err() != nil {
			return
		}
		if first {
			log.Warn().Err(err).Msg("no metrics until this address is free; --metrics.addr chooses another")
		}
		time.Sleep(time.Second)
	}
}
