package logs

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/rs/zerolog"
	"go.opentelemetry.io/otel/attribute"
	oteltrace "go.opentelemetry.io/otel/trace"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/internal/prose"
)

// fixedLevel is the level of a zerolog logger, to which the global level applies too.
type fixedLevel zerolog.Level

func (l fixedLevel) enabled(level zerolog.Level) bool {
	return level >= zerolog.Level(l) && level >= zerolog.GlobalLevel()
}

func (l fixedLevel) mayTrace() bool { return zerolog.Level(l) <= zerolog.TraceLevel }

func (fixedLevel) refresh() {}

type zerologOutput struct {
	fixedLevel
	logger zerolog.Logger
}

// Zerolog writes through logger. Each event's context has the request, for its hooks.
func Zerolog(logger zerolog.Logger) Output {
	return &zerologOutput{fixedLevel(logger.GetLevel()), logger.Hook(requestHook{})}
}

func (z *zerologOutput) write(line *entry) {
	if !z.enabled(line.threshold()) {
		return
	}
	logger := z.logger.Level(line.level) // a line that was asked for may be below the logger's own level
	e := logger.WithLevel(line.level)
	if e == nil {
		return
	}
	e.Ctx(oteltrace.ContextWithSpanContext(e.GetCtx(), line.request))
	addFields(e, line.fields)
	for _, list := range line.lists {
		if len(list.Items) == 0 {
			continue
		}
		items := zerolog.Arr()
		for _, item := range list.Items {
			items.Dict(addFields(zerolog.Dict(), item))
		}
		e.Array(list.Key, items)
	}
	e.Msg(line.message)
}

func addFields(e *zerolog.Event, fields fields.Fields) *zerolog.Event {
	for _, f := range fields {
		key := string(f.Key)
		if escaped := escapedJSON(f.Value); escaped != nil {
			e.RawJSON(key, escaped)
			continue
		}
		switch f.Value.Type() {
		case attribute.BOOL:
			e.Bool(key, f.Value.AsBool())
		case attribute.INT64:
			e.Int64(key, f.Value.AsInt64())
		case attribute.FLOAT64:
			e.Float64(key, f.Value.AsFloat64())
		case attribute.STRINGSLICE:
			e.Strs(key, f.Value.AsStringSlice())
		case attribute.INT64SLICE:
			e.Ints64(key, f.Value.AsInt64Slice())
		case attribute.FLOAT64SLICE:
			e.Floats64(key, f.Value.AsFloat64Slice())
		default:
			e.Str(key, f.Value.AsString())
		}
	}
	return e
}

// escapedJSON returns nil unless v has text that a terminal would obey and that JSON
// encoders leave as it is. JSON logs end up on terminals too.
func escapedJSON(v attribute.Value) []byte {
	var unsafe bool
	switch v.Type() {
	case attribute.STRING:
		unsafe = needsEscapes(v.AsString())
	case attribute.STRINGSLICE:
		unsafe = slices.ContainsFunc(v.AsStringSlice(), needsEscapes)
	}
	if !unsafe {
		return nil
	}
	encoded, _ := json.Marshal(v.AsInterface()) // text always encodes
	return prose.CleanJSON(encoded)
}

func needsEscapes(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r > ' ' && prose.Unsafe(r) })
}

// requestHook writes the request's ids. It runs after the service's hooks, which
// often write the same keys, and leaves out those that they have.
type requestHook struct{}

func (requestHook) Run(e *zerolog.Event, _ zerolog.Level, _ string) {
	for _, f := range fields.Fields(nil).Request(oteltrace.SpanContextFromContext(e.GetCtx())) {
		if key := string(f.Key); !hasKey(e, key) {
			e.Str(key, f.Value.AsString())
		}
	}
}

// hasKey reads the unfinished line by reflection, since zerolog has no way to ask.
func hasKey(e *zerolog.Event, key string) bool {
	buffer := reflect.ValueOf(e).Elem().FieldByName("buf")
	if !buffer.IsValid() || buffer.Type() != reflect.TypeFor[[]byte]() {
		return false
	}
	return hasOuterKey(buffer.Bytes(), key)
}

// hasOuterKey reports whether an unfinished JSON object has key, other than in a nested object.
// That is so if one brace would close it there. Decoding it would add 200 KB to a program.
func hasOuterKey(line []byte, key string) bool {
	quoted := []byte(`"` + key + `":`)
	for {
		i := bytes.LastIndex(line, quoted)
		if i < 0 {
			return false
		}
		line = line[:i:i]
		if json.Valid(append(line, ` "":0}`...)) {
			return true
		}
	}
}
