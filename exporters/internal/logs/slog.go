package logs

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

// slogOutput remembers its handler's level, because Enabled is the service's code: it
// may block, panic or take a lock, so neither the collector nor a lock can call it.
type slogOutput struct {
	handler slog.Handler
	least   atomic.Int32 // a zerolog.Level
}

// Slog writes through handler, with a context that has the request.
func Slog(handler slog.Handler) Output {
	s := &slogOutput{handler: handler}
	s.least.Store(int32(zerolog.InfoLevel))

	// The handler is asked on another goroutine, so that one which blocks cannot hold up the start.
	asked := make(chan struct{})
	timeout := time.NewTimer(time.Second)
	defer timeout.Stop()
	go func() {
		defer close(asked)
		s.refresh()
	}()
	select {
	case <-asked:
	case <-timeout.C:
	}
	return s
}

// slogLevel gives trace level the place that OpenTelemetry does, four below debug.
func slogLevel(level zerolog.Level) slog.Level { return slog.Level(level-zerolog.InfoLevel) * 4 }

func (s *slogOutput) enabled(level zerolog.Level) bool { return int32(level) >= s.least.Load() }

func (*slogOutput) mayTrace() bool { return true }

func (s *slogOutput) refresh() {
	defer func() { _ = recover() }() // the level stays, and the next line's panic is counted
	level := zerolog.TraceLevel
	for level <= zerolog.ErrorLevel && !s.handler.Enabled(context.Background(), slogLevel(level)) {
		level++
	}
	s.least.Store(int32(level))
}

func (s *slogOutput) write(e *entry) {
	ctx := oteltrace.ContextWithSpanContext(context.Background(), e.request)
	if !s.handler.Enabled(ctx, slogLevel(e.threshold())) {
		return
	}
	record := slog.NewRecord(time.Now(), slogLevel(e.level), e.message, 0)
	for _, f := range e.fields.Request(e.request) {
		record.AddAttrs(slog.Any(string(f.Key), slogValue(f.Value)))
	}
	for _, list := range e.lists {
		if len(list.Items) > 0 {
			record.AddAttrs(slog.Any(list.Key, slogItems(list)))
		}
	}
	_ = s.handler.Handle(ctx, record) // as slog.Logger does
}

// slogItems uses plain maps, since slog has no lists and handlers know those.
func slogItems(list fields.List) []map[string]any {
	items := make([]map[string]any, len(list.Items))
	for i, fields := range list.Items {
		items[i] = make(map[string]any, len(fields))
		for _, f := range fields {
			items[i][string(f.Key)] = slogValue(f.Value)
		}
	}
	return items
}

func slogValue(v attribute.Value) any {
	if escaped := escapedJSON(v); escaped != nil {
		return escapedValue(escaped)
	}
	return v.AsInterface()
}

// escapedValue is JSON that is safe on a terminal, whether it is encoded or printed.
type escapedValue string

func (v escapedValue) MarshalJSON() ([]byte, error) { return []byte(v), nil }
