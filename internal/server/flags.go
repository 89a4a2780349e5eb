package server

import (
	"myelin/internal/settings"
	"myelin/internal/stake"
	"myelin/internal/wallet"
)

// Flags are the settings that the axon and the worker share.
type Flags struct {
	ManifestPath string           `name:"miner.config_path" env:"MINER_CONFIG_PATH" type:"path" placeholder:"FILE" help:"The manifest. Default: manifest.json or workers.json, here or in neurons/miners."`
	Allow        []wallet.Address `name:"allow" env:"MINER_ALLOW" placeholder:"SS58" group:"Who gets in" help:"Let this hotkey in, whatever its stake. Repeatable."`
	Deny         []wallet.Address `name:"deny" env:"MINER_DENY" placeholder:"SS58" group:"Who gets in" help:"Keep this hotkey out. Repeatable; it beats --allow."`
	Offline      bool             `name:"offline" env:"MINER_OFFLINE" group:"Who gets in" help:"Use no chain: only --allow and the miner itself get in."`
	Stake        stake.Flags      `embed:"" group:"Who gets in"`
	MetricsAddr  string           `name:"metrics.addr" env:"${metrics_variable}" placeholder:"HOST:PORT" help:"Where Prometheus reads /metrics, or \"off\". Default: 127.0.0.1, at the server's port plus 1000."`
	RedisURL     string           `name:"redis.url" env:"REDIS_URL" placeholder:"URL" help:"Redis or Valkey, to share slots and seen nonces. Put its password in REDIS_PASSWORD."`
}

// Manifest returns the path of the manifest, or "" when none is set or found.
func (f Flags) Manifest() string {
	if f.ManifestPath != "" {
		return f.ManifestPath
	}
	return settings.FindFile("manifest.json", "workers.json")
}
