package pipeline

import (
	"io"
	"os"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/localtime"
	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/internal/built"
)

// logOutput returns the service's logger, or else one for standard error.
func (c *config) logOutput() logs.Output {
	if c.NewLog != nil {
		return c.NewLog()
	}
	stderr := stdio.For(os.Stderr)
	if c.automatic {
		stderr = stdio.For(built.Stderr)
	}
	terminal := stderr.IsTerminal()
	if c.LogFormat == "console" || c.LogFormat == "auto" && terminal {
		return logs.Console(stderr, c.LogLevel, terminal && os.Getenv("NO_COLOR") == "")
	}
	logger := zerolog.New(neverFails{stderr}).Level(c.LogLevel)
	if c.automatic {
		return logs.Zerolog(logger.Hook(zerolog.HookFunc(addTime)))
	}
	return logs.Zerolog(logger.With().Timestamp().Logger()) // by zerolog's clock, which the service may have set
}

func addTime(e *zerolog.Event, _ zerolog.Level, _ string) {
	e.Time(zerolog.TimestampFieldName, localtime.Now())
}

// neverFails hides errors from zerolog. It would report them through os.Stderr, which ends
// the process if that is a pipe with no reader.
type neverFails struct{ io.Writer }

func (w neverFails) Write(line []byte) (int, error) {
	_, _ = w.Writer.Write(line)
	return len(line), nil
}
