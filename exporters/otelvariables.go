package exporters

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/contrib/propagators/autoprop"
)

// OpenTelemetry's packages read the OTEL_* variables themselves. Given a bad
// one, most fall back to a default and carry on, and spans then go missing with
// no hint why. So Start first checks that each is in a form that they accept.

// otelRule is what one variable must look like.
type otelRule struct {
	valid func(string) bool
	want  string
}

func otelRules() map[string]otelRule {
	positive := otelRule{func(v string) bool {
		n, err := strconv.Atoi(v)
		return err == nil && n > 0
	}, "a whole number above zero with no unit, such as 5000"}
	boolean := anyCase("true", "false")

	rules := map[string]otelRule{
		"OTEL_SDK_DISABLED": boolean,
		"OTEL_TRACES_SAMPLER": anyCase("always_on", "always_off", "traceidratio",
			"parentbased_always_on", "parentbased_always_off", "parentbased_traceidratio"),
		"OTEL_TRACES_SAMPLER_ARG":        {isRatio, "a ratio from 0 to 1, such as 0.1"},
		"OTEL_PROPAGATORS":               {arePropagators, "names separated by commas, such as tracecontext,baggage"},
		"OTEL_RESOURCE_ATTRIBUTES":       {arePairs, "pairs such as deployment.environment.name=prod,team=shop"},
		"OTEL_BSP_SCHEDULE_DELAY":        positive,
		"OTEL_BSP_EXPORT_TIMEOUT":        positive,
		"OTEL_BSP_MAX_QUEUE_SIZE":        positive,
		"OTEL_BSP_MAX_EXPORT_BATCH_SIZE": positive,
		"OTEL_METRIC_EXPORT_INTERVAL":    positive,
		"OTEL_METRIC_EXPORT_TIMEOUT":     positive,
	}
	for _, prefix := range []string{"OTEL_EXPORTER_OTLP_", "OTEL_EXPORTER_OTLP_TRACES_", "OTEL_EXPORTER_OTLP_METRICS_"} {
		rules[prefix+"ENDPOINT"] = otelRule{isEndpoint, "a URL with a scheme, such as http://localhost:4318 (or port 4317 for grpc)"}
		rules[prefix+"PROTOCOL"] = exactly("http/protobuf", "grpc")
		rules[prefix+"COMPRESSION"] = exactly("gzip", "none")
		rules[prefix+"HEADERS"] = otelRule{arePairs, "pairs such as api-key=secret,tenant=shop"}
		rules[prefix+"INSECURE"] = boolean
		rules[prefix+"TIMEOUT"] = positive
	}
	return rules
}

func checkOTelVariables() error {
	var errs []error
	rules := otelRules()
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		value := os.Getenv(name)
		if value == "" || rules[name].valid(value) {
			continue
		}
		if strings.HasSuffix(name, "HEADERS") || strings.Contains(value, "@") {
			value = "(not shown: it may hold a secret)"
		}
		errs = append(errs, invalid(name, value, rules[name].want))
	}
	return errors.Join(errs...)
}

func exactly(choices ...string) otelRule {
	return otelRule{func(v string) bool { return slices.Contains(choices, v) }, "one of " + strings.Join(choices, ", ")}
}

func anyCase(choices ...string) otelRule {
	rule := exactly(choices...)
	return otelRule{func(v string) bool { return rule.valid(strings.ToLower(strings.TrimSpace(v))) }, rule.want}
}

func isEndpoint(value string) bool {
	value = strings.TrimSpace(value)
	u, ok := parseHTTPURL(value)
	return ok || value == "" || u != nil && u.Scheme == "unix"
}

func isRatio(value string) bool {
	if !strings.Contains(strings.ToLower(os.Getenv("OTEL_TRACES_SAMPLER")), "ratio") {
		return true // it is not used
	}
	ratio, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	return err == nil && ratio >= 0 && ratio <= 1
}

func arePropagators(value string) bool {
	_, err := autoprop.TextMapPropagator(strings.Split(value, ",")...)
	return err == nil
}

func arePairs(value string) bool {
	for pair := range strings.SplitSeq(value, ",") {
		key, text, ok := strings.Cut(pair, "=")
		if _, err := url.PathUnescape(text); !ok || err != nil || strings.TrimSpace(key) == "" || strings.ContainsAny(key, `"'`) {
			return false
		}
	}
	return true
}

// otelVariable returns the first of names that is set, and its value.
func otelVariable(names ...string) (name, value string) {
	for _, name := range names {
		if value := strings.TrimSpace(os.Getenv(name)); value != "" {
			return name, value
		}
	}
	return "", ""
}

// otlpSetting returns one OTLP setting for a signal, TRACES or METRICS.
func otlpSetting(signal, setting string) (name, value string) {
	return otelVariable("OTEL_EXPORTER_OTLP_"+signal+"_"+setting, "OTEL_EXPORTER_OTLP_"+setting)
}

// deliveryHint points at the usual cause of a failed export.
func deliveryHint(signal string) string {
	name, endpoint := otlpSetting(signal, "ENDPOINT")
	u, err := url.Parse(endpoint)
	if name == "" || err != nil {
		return ""
	}
	_, protocol := otlpSetting(signal, "PROTOCOL")
	if protocol == "" {
		protocol = "http/protobuf"
	}
	return fmt.Sprintf(" (%s is %s and OTEL_EXPORTER_OTLP_PROTOCOL is %s; http/protobuf usually listens on port 4318, grpc on 4317)",
		name, u.Redacted(), protocol)
}
