// Validator answers "what should I declare?". It sends a running miner the bursts that validators send, finds the load
// that each lane holds, and plays the hourly ramp for the manifest that follows. It cannot model the validators' LLM
// judge: the score for content is an input.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"myelin/internal/caller"
	"myelin/internal/isalive"
	"myelin/internal/settings"
	"myelin/internal/synapse"
)

const (
	maxValidators = 64
	maxHours      = 720
	wavePause     = 3 * time.Second
)

type cli struct {
	Content float64 `default:"0.8" help:"The score for content that you expect from validators' LLM judge, above 0 and up to 1."`
	Hours   int     `default:"36" help:"Hours of the ramp to play, from 2 to 720."`
	JSON    bool    `name:"json" help:"Print the result as JSON."`
	EnvFile string  `name:"env.file" placeholder:"FILE" help:"Settings file. Default: .env, then neurons/miners/.env."`

	Measure measureCommand `cmd:"" default:"withargs" help:"Load a running miner, print a manifest and play its ramp. This is the default, and spends provider credit."`
	Ramp    rampCommand    `cmd:"" help:"Play the ramp for a manifest file. It sends nothing."`
}

func main() {
	var args cli
	command := settings.Parse("validator", "Finds what a miner should declare, by calling it as validators do.", &args)
	settings.Exit("validator", command.Run(&args))
}

func (c *cli) Validate() error {
	switch {
	case !(c.Content > 0 && c.Content <= 1):
		return errors.New("--content must be above 0 and at most 1")
	case c.Hours < 2 || c.Hours > maxHours:
		return fmt.Errorf("--hours must be from 2 to %d", maxHours)
	}
	return nil
}

type measureCommand struct {
	Wallet     settings.Wallet `embed:"" group:"Wallet"`
	URL        string          `default:"http://127.0.0.1:8000" help:"A worker, or the load balancer in front of several."`
	Axon       bool            `help:"The URL is an axon's. It charges all calls to one share, so this needs --validators 1."`
	Validators int             `default:"12" help:"Validators that burst at the same moment, from 1 to 64."`
	Lanes      []synapse.Lane  `default:"ai_fast,ai_balanced,ai_deep,x_search,web_search" enum:"ai_fast,ai_balanced,ai_deep,x_search,web_search" help:"Lanes to measure. The others are declared as 1."`
	Steps      []int           `default:"1,5,15,30,50,75,100" help:"The capacities to try, rising, from 1 to 100."`
	MaxCalls   int             `name:"max_calls" default:"4000" help:"Never send more searches than this."`
	Questions  string          `type:"path" placeholder:"FILE" help:"Questions to ask, one a line. Default: built-in ones."`
	Yes        bool            `help:"Spend provider credit without asking."`
}

func (m *measureCommand) Validate() (err error) {
	if m.URL, err = isalive.CleanURL(m.URL); err != nil {
		return fmt.Errorf("--url %w", err)
	}
	m.Lanes = slices.DeleteFunc(slices.Clone(synapse.Lanes), func(lane synapse.Lane) bool { return !slices.Contains(m.Lanes, lane) })
	m.Steps = slices.Compact(m.Steps)
	switch {
	case m.Validators < 1 || m.Validators > maxValidators:
		return fmt.Errorf("--validators must be from 1 to %d", maxValidators)
	case m.Axon && m.Validators > 1:
		return errors.New("an axon charges every call to the key that signed it: add --validators 1, or give a worker's --url")
	case len(m.Lanes) == 0:
		return errors.New("--lanes must name a lane")
	case len(m.Steps) == 0 || !slices.IsSorted(m.Steps) || m.Steps[0] < 1 || slices.Max(m.Steps) > isalive.MaxSlots:
		return fmt.Errorf("--steps must rise, from 1 to at most %d", isalive.MaxSlots)
	}
	if first := m.Validators * len(m.Lanes) * m.Steps[0]; m.MaxCalls < first {
		return fmt.Errorf("--max_calls must be at least %d, for the first step", first)
	}
	return nil
}

func (m *measureCommand) Run(args *cli) error {
	key, err := m.Wallet.Open().Hotkey()
	if err != nil {
		return settings.Misconfigured(err)
	}
	questions, err := loadQuestions(m.Questions)
	if err != nil {
		return settings.Misconfigured(err)
	}
	if err := m.confirm(os.Stdin, os.Stderr); err != nil {
		return settings.Misconfigured(err)
	}
	door := caller.Worker
	if m.Axon {
		door = caller.Axon
	}
	client := caller.New(door, m.URL, key, key.Address())
	defer client.Close()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	sender := &burster{client: client, validators: m.Validators, questions: questions, pause: wavePause}
	search := climb{
		lanes: m.Lanes, steps: m.Steps, validators: m.Validators, maxCalls: m.mostCalls(), content: args.Content,
		send: sender.round, progress: func(t trial) { printTrial(os.Stderr, t) },
	}
	findings, calls := search.run(ctx)
	if !slices.ContainsFunc(findings, func(f finding) bool { return f.Holds > 0 }) {
		return fmt.Errorf("no lane held its first step, so there is nothing to declare: %s", findings[0].Limit)
	}
	return measuredReport(findings, calls, args.Content, args.Hours).write(os.Stdout, args.JSON)
}

// mostCalls is the number that the operator agrees to. Each AI lane but the last can fail and cause one more round.
func (m *measureCommand) mostCalls() int {
	searches := (len(searchTypes[0]) - 1) * slices.Max(m.Steps)
	for _, step := range m.Steps {
		searches += step
	}
	return min(m.MaxCalls, searches*m.Validators*len(m.Lanes))
}

func (m *measureCommand) confirm(in io.Reader, out io.Writer) error {
	fmt.Fprintf(out, "This sends up to %d real searches to %s. Each spends provider credit: a search, and for an AI answer\n"+
		"also model calls. While it runs, real validators get slower answers from that miner.\n", m.mostCalls(), m.URL)
	if m.Yes {
		return nil
	}
	fmt.Fprint(out, "Go on? [y/N] ")
	line, _ := bufio.NewReader(in).ReadString('\n') // the end of input is a no
	if answer := strings.ToLower(strings.TrimSpace(line)); answer != "y" && answer != "yes" {
		return errors.New("nothing was sent; --yes skips the question")
	}
	return nil
}

type rampCommand struct {
	Manifest string `arg:"" type:"path" help:"The manifest file."`
	Holds    int    `default:"100" help:"The capacity that the miner really holds in each lane, from 1 to 100. Calls beyond it fail."`
}

func (r *rampCommand) Validate() error {
	if r.Holds < 1 || r.Holds > isalive.MaxSlots {
		return fmt.Errorf("--holds must be from 1 to %d", isalive.MaxSlots)
	}
	return nil
}

func (r *rampCommand) Run(args *cli) error {
	manifest, ignored, err := isalive.Read(r.Manifest)
	if err != nil {
		return settings.Misconfigured(err)
	}
	if len(ignored) > 0 {
		fmt.Fprintln(os.Stderr, "These fields of the manifest are ignored; check their spelling:", strings.Join(ignored, ", "))
	}
	lanes := miner{}
	for _, lane := range synapse.Lanes {
		lanes[lane] = ability{declared: manifest.Slots(lane), holds: r.Holds, score: 1, kept: 1}
	}
	return newReport(manifest, lanes, args.Content, args.Hours).write(os.Stdout, args.JSON)
}
