package pipeline

import (
	"io"
	"os"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/logs"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/internal/built"
)

// logOutput returns the program's logger, or else one for standard error.
//
// A program that called Start gets os.Stderr and zerolog's clock, both of which it may have
// replaced. An automatic pipeline keeps to the process's own standard error and time.
func logOutput(config *settings.Config, automatic bool) logs.Output {
	switch {
	case config.NewLog != nil:
		return config.NewLog()
	case automatic:
		return logTo(built.Stderr, config, withLocalTime)
	default:
		return logTo(os.Stderr, config, withZerologTime)
	}
}

func logTo(file *os.File, config *settings.Config, withTime func(zerolog.Logger) zerolog.Logger) logs.Output {
	out := stdio.For(file)
	terminal := out.IsTerminal()
	if config.LogFormat == "console" || config.LogFormat == "auto" && terminal {
		colour := terminal && os.Getenv("NO_COLOR") == ""
		return logs.Console(out, config.LogLevel, colour)
	}
	logger := zerolog.New(neverFails{out}).Level(config.LogLevel)
	return logs.Zerolog(withTime(logger))
}

func withZerologTime(logger zerolog.Logger) zerolog.Logger { return logger.With().Timestamp().Logger() }

func withLocalTime(logger zerolog.Logger) zerolog.Logger {
	return logger.Hook(zerolog.HookFunc(func(e *zerolog.Event, _ zerolog.Level, _ string) {
		e.Time(zerolog.TimestampFieldName, logs.LocalNow())
	}))
}

// neverFails hides errors from zerolog. It would report them through os.Stderr, which ends
// the process if that is a pipe with no reader.
type neverFails struct{ io.Writer }

func (w neverFails) Write(line []byte) (int, error) {
	_, _ = w.Writer.Write(line)
	return len(line), nil
}
