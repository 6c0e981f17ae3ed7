package sdk

import (
	"slices"
	"strings"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

const (
	spanExporterVariable   = "OTEL_TRACES_EXPORTER"
	metricExporterVariable = "OTEL_METRICS_EXPORTER"
)

// Exporters says where one signal, spans or metrics, is to go.
type Exporters struct {
	Named []string     // by the signal's variable
	OTLP  *Destination // or nil
}

func chooseForSpans(env *Env) Exporters {
	return choose(env.traces(), spanExporterVariable, "otlp", "console")
}

func chooseForMetrics(env *Env) Exporters {
	return choose(env.metrics(), metricExporterVariable, "otlp", "prometheus", "console")
}

// choose chooses nothing unless a variable says where the signal should go. If no exporter is
// named, an endpoint implies OTLP.
func choose(s signal, variable string, known ...string) Exporters {
	isKnown := func(name string) bool { return slices.Contains(known, name) }
	want := "one or more of " + strings.Join(known, ", ") + ", or none" +
		fields.HintInSource("; for any other, give Start a provider of your own")
	e := Exporters{Named: s.env.Choices(variable, isKnown, want)}
	implied := len(e.Named) == 0 && s.hasEndpoint()
	if implied || e.Has("otlp") {
		e.OTLP = findDestination(s)
	}
	return e
}

// Has reports whether the variable names an exporter.
func (e Exporters) Has(name string) bool { return slices.Contains(e.Named, name) }

func (e Exporters) isOff() bool { return e.OTLP == nil && !e.Has("console") && !e.Has("prometheus") }

func (e Exporters) isolate() {
	if e.OTLP != nil {
		e.OTLP.isolate()
	}
}
