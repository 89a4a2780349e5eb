// Command axon answers validators' IsAlive, passes their searches to workers, and announces the miner on the chain.
package main

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"myelin/internal/announce"
	"myelin/internal/isalive"
	"myelin/internal/server"
	"myelin/internal/settings"
)

const defaultWorkerURL = "http://127.0.0.1:8000"

type cli struct {
	settings.Common
	Server     server.Flags   `embed:""`
	IP         string         `name:"axon.ip" env:"AXON_IP,BT_AXON_IP" placeholder:"IP" group:"Axon" help:"Address to listen on. Default: all."`
	Port       uint16         `name:"axon.port" env:"AXON_PORT,BT_AXON_PORT" default:"8098" group:"Axon" help:"Port to listen on."`
	Announce   announce.Flags `embed:"" group:"Axon"`
	WorkerURLs []string       `name:"worker.url" env:"WORKER_URL" placeholder:"URL" group:"Axon" help:"A worker to pass searches to. Repeatable. Default: the manifest's worker_url, else ${default_worker}."`

	Serve  serveCommand  `cmd:"" default:"1" help:"Serve validators. This is the default."`
	Probe  probeCommand  `cmd:"" help:"Send IsAlive or a search to a running miner, and show the answer, its timing and the validators' checks."`
	Doctor doctorCommand `cmd:"" help:"Find out why the miner is not earning, with a fix for each cause. Its lane probes spend provider credit."`
}

func main() {
	var args cli
	command := settings.Parse("axon", "Myelin's axon: the miner's address on Bittensor subnet 22.", &args,
		kong.Vars{"metrics_variable": "AXON_METRICS_ADDR", "default_worker": defaultWorkerURL})
	settings.Exit("axon", command.Run(&args))
}

// Validate tidies the addresses once kong has read them.
func (c *cli) Validate() (err error) {
	if c.IP = strings.Trim(c.IP, "[]"); c.IP != "" && c.IP != "localhost" {
		if _, err := netip.ParseAddr(c.IP); err != nil {
			return fmt.Errorf("--axon.ip must be an IP address of this machine: %w", err)
		}
	}
	for i, url := range c.WorkerURLs {
		if c.WorkerURLs[i], err = isalive.CleanURL(url); err != nil {
			return fmt.Errorf("--worker.url %w", err)
		}
	}
	return nil
}

// workerURLs returns the workers that searches go to under a manifest.
func (c *cli) workerURLs(manifest isalive.Manifest) []string {
	if len(c.WorkerURLs) > 0 {
		return c.WorkerURLs
	}
	return []string{cmp.Or(manifest.WorkerURL, defaultWorkerURL)}
}

// localURL returns where this machine reaches the axon.
func (c *cli) localURL() string {
	host := c.IP
	if addr, _ := netip.ParseAddr(host); host == "" || addr.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(int(c.Port)))
}
