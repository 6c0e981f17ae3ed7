package logs

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"reflect"
	"strings"
	"testing"

	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/trace"
)

func TestSlogGetsTheSameLinesAsZerolog(t *testing.T) {
	levels := map[any]any{"trace": "DEBUG-4", "debug": "DEBUG", "warn": "WARN", "error": "ERROR"}
	for layout, record := range records("stock", "Restock") {
		var want, got map[string]any
		for line, to := range map[*map[string]any]func(io.Writer) Output{&want: toZerolog, &got: toSlog} {
			if err := json.Unmarshal([]byte(withoutEnd(written(to, record))), line); err != nil {
				t.Fatal(err)
			}
		}
		want["msg"], want["level"], want["time"] = want["message"], levels[want["level"]], got["time"]
		if delete(want, "message"); layout == "sum" || layout == "requests" {
			want["lock.start"] = got["lock.start"]
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %v\nwant %v", layout, got, want)
		}
	}
}

type spy struct {
	slog.Handler
	request oteltrace.SpanContext
}

func (s *spy) Handle(ctx context.Context, r slog.Record) error {
	s.request = oteltrace.SpanContextFromContext(ctx)
	return s.Handler.Handle(ctx, r)
}

func TestSlogGetsTheRequestsContextAndItsLevelIsFollowed(t *testing.T) {
	var out strings.Builder
	var level slog.LevelVar
	level.Set(slog.LevelError)
	handler := &spy{Handler: slog.NewTextHandler(&out, &slog.HandlerOptions{Level: &level})}
	w, hold := New(Slog(handler), Config{}), records("stock", "Restock")["hold"]
	if offer(w, hold); out.Len() > 0 {
		t.Errorf("logged %s", out.String())
	}
	level.Set(slog.LevelWarn)
	offer(w, new(trace.Totals))
	if offer(w, hold); !handler.request.Equal(requestOf(1)) {
		t.Errorf("the handler found the request %v", handler.request)
	}
}
