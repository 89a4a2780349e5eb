// Package settings reads what operators type. A flag beats the environment, which beats systemd credentials, which beat
// the .env file, which beats the default. Secrets are never flags: read them with os.Getenv after Parse.
package settings

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
	kongcompletion "github.com/jotaen/kong-completion"

	"myelin/internal/wallet"
)

// Version is set by the linker in release builds.
var Version = "0.1.0"

// Common holds the flags of all three binaries. Embed it in the root of a command line.
type Common struct {
	Wallet    Wallet    `embed:"" group:"Wallet"`
	Netuid    uint16    `name:"netuid" env:"NETUID" default:"22" group:"Chain" help:"Subnet number."`
	Subtensor Subtensor `embed:"" group:"Chain"`
	Logging   Logging   `embed:""`
	StateDir  string    `name:"state.dir" env:"STATE_DIRECTORY" default:"~/.local/state/myelin" type:"path" help:"Folder for what must survive a restart."`
	EnvFile   string    `name:"env.file" placeholder:"FILE" help:"Settings file. Default: .env, then neurons/miners/.env."`

	Version    kong.VersionFlag          `help:"Print the version."`
	Completion kongcompletion.Completion `cmd:"" help:"Print the shell code that turns on tab completion."`
}

// Wallet says where the operator's keys are.
type Wallet struct {
	Name         string `name:"wallet.name" env:"WALLET_NAME,BT_WALLET_NAME" default:"miner" help:"Wallet name."`
	Hotkey       string `name:"wallet.hotkey" env:"WALLET_HOTKEY,BT_WALLET_HOTKEY" default:"default" help:"Hotkey name in that wallet."`
	Path         string `name:"wallet.path" env:"WALLET_PATH,BT_WALLET_PATH" default:"~/.bittensor/wallets" type:"path" help:"Folder of wallets."`
	PasswordFile string `name:"wallet.password_file" env:"WALLET_PASSWORD_FILE" type:"path" placeholder:"FILE" help:"File with the password of an encrypted key."`
}

// Open returns the wallet that the flags name.
func (w Wallet) Open() wallet.Wallet {
	return wallet.Wallet{Path: w.Path, Name: w.Name, HotkeyName: w.Hotkey, PasswordFile: w.PasswordFile}
}

// Subtensor says which chain nodes to use.
type Subtensor struct {
	Network   string   `name:"subtensor.network" env:"SUBTENSOR_NETWORK,BT_SUBTENSOR_NETWORK" default:"finney" help:"finney, test, archive, latent-lite, local or a ws URL."`
	Endpoints []string `name:"subtensor.chain_endpoint" env:"SUBTENSOR_CHAIN_ENDPOINT,BT_SUBTENSOR_CHAIN_ENDPOINT" placeholder:"URL" help:"Node to use in place of the network's own. Repeat it for failover."`
}

// Parse fills cli, a kong grammar, from all sources. On bad input it prints the cause and exits.
func Parse(name, description string, cli any, options ...kong.Option) *kong.Context {
	parser := kong.Must(cli, slices.Concat(valueReaders(), []kong.Option{
		kong.Name(name),
		kong.Description(description),
		kong.Vars{"version": name + " (Myelin) " + Version},
		kong.ConfigureHelp(kong.HelpOptions{NoExpandSubcommands: true}),
	}, options)...)
	kongcompletion.Register(parser)

	args, ignored := dropPythonOnlyFlags(os.Args[1:])
	if err := loadEnvironment(envFileArgument(args)); err != nil {
		Exit(name, Misconfigured(err))
	}
	ctx, err := parser.Parse(args)
	if err != nil {
		Exit(name, Misconfigured(fmt.Errorf("%w (see %s --help)", err, name)))
	}
	if len(ignored) > 0 {
		log := Logging{}.Logger()
		log.Info().Strs("flags", ignored).Msg("these flags of the Python miner have no effect here")
	}
	return ctx
}

// envFileArgument finds --env.file ahead of the real parse, which needs the file's variables.
func envFileArgument(args []string) string {
	for i, arg := range args {
		if value, ok := strings.CutPrefix(arg, "--env.file="); ok {
			return value
		}
		if arg == "--env.file" && i+1 < len(args) {
			return args[i+1]
		}
	}
	return ""
}

// FindFile returns the first of names that exists in the working folder, or where a checkout of the Python miner keeps
// it. It returns "" when there is none.
func FindFile(names ...string) string {
	for _, dir := range []string{".", filepath.Join("neurons", "miners")} {
		for _, name := range names {
			path := filepath.Join(dir, name)
			if info, err := os.Stat(path); err == nil && !info.IsDir() {
				return path
			}
		}
	}
	return ""
}
