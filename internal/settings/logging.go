package settings

import (
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// Logging sets how much is logged.
type Logging struct {
	Debug bool `name:"logging.debug" env:"LOGGING_DEBUG,BT_LOGGING_DEBUG" help:"Log details, such as each IsAlive and each refusal."`
	Trace bool `name:"logging.trace" env:"LOGGING_TRACE,BT_LOGGING_TRACE" help:"Log everything."`
}

// Logger writes to standard error: JSON, or readable lines on a terminal.
func (l Logging) Logger() zerolog.Logger {
	var out io.Writer = os.Stderr
	if term.IsTerminal(int(os.Stderr.Fd())) {
		out = zerolog.ConsoleWriter{Out: os.Stderr, TimeFormat: time.TimeOnly}
	}
	level := zerolog.InfoLevel
	switch {
	case l.Trace:
		level = zerolog.TraceLevel
	case l.Debug:
		level = zerolog.DebugLevel
	}
	return zerolog.New(out).Level(level).With().Timestamp().Logger()
}
