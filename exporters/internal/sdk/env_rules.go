package sdk

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// rule is how to clean a variable that OpenTelemetry's packages read themselves.
type rule struct {
	clean func(typed string) (clean string, ok bool)
	want  string // for the complaint; empty if a bad value is reported where it is used
	unset string // the text that those packages take for no value
}

// maxSpanQueue keeps a slip of the finger from allocating all memory at once.
const maxSpanQueue = 1 << 24

// rules returns the rule of each such variable.
func rules() map[string]rule {
	sampler := oneOf("always_on", "always_off", "traceidratio",
		"parentbased_always_on", "parentbased_always_off", "parentbased_traceidratio")
	sampler.unset = "parentbased_always_on"
	queueSize := number(1, math.MaxInt32, func(n int) int { return min(n, maxSpanQueue) })
	attributes := rule{clean: cleanAttributes, want: "pairs such as deployment.environment.name=prod,team=shop"}
	all := map[string]rule{
		"OTEL_SDK_DISABLED":        oneOf("true", "false"),
		"OTEL_TRACES_SAMPLER":      sampler,
		"OTEL_TRACES_SAMPLER_ARG":  {clean: cleanRatio, want: "a ratio from 0 to 1, such as 0.1", unset: "1"},
		"OTEL_RESOURCE_ATTRIBUTES": attributes,

		// With no delay at all, the batch processor would spin.
		"OTEL_BSP_SCHEDULE_DELAY":        milliseconds(0, func(n int) int { return max(n, 1) }),
		"OTEL_BSP_EXPORT_TIMEOUT":        timeout(),
		"OTEL_BSP_MAX_QUEUE_SIZE":        queueSize,
		"OTEL_BSP_MAX_EXPORT_BATCH_SIZE": queueSize,

		"OTEL_METRIC_EXPORT_INTERVAL":       milliseconds(1, nil),
		"OTEL_METRIC_EXPORT_TIMEOUT":        timeout(),
		"OTEL_METRIC_EXPORT_MAX_BATCH_SIZE": number(1, math.MaxInt32, nil),
		"OTEL_METRICS_EXEMPLAR_FILTER":      oneOf("trace_based", "always_on", "always_off"),
		"OTEL_GO_X_CARDINALITY_LIMIT":       number(-1, math.MaxInt32, nil),
		"OTEL_EXPORTER_PROMETHEUS_PORT":     number(0, math.MaxUint16, nil),
	}
	all[otlpPrefix+"METRICS_TEMPORALITY_PREFERENCE"] = oneOf("cumulative", "delta", "lowmemory")
	all[otlpPrefix+"METRICS_DEFAULT_HISTOGRAM_AGGREGATION"] = oneOf(
		"explicit_bucket_histogram", "base2_exponential_bucket_histogram")
	for _, limit := range []string{
		"ATTRIBUTE_VALUE_LENGTH", "ATTRIBUTE_COUNT", "SPAN_ATTRIBUTE_VALUE_LENGTH", "SPAN_ATTRIBUTE_COUNT",
		"SPAN_EVENT_COUNT", "SPAN_LINK_COUNT", "EVENT_ATTRIBUTE_COUNT", "LINK_ATTRIBUTE_COUNT",
	} {
		all["OTEL_"+limit+"_LIMIT"] = number(-1, math.MaxInt32, nil)
	}
	for _, prefix := range []string{otlpPrefix, otlpPrefix + "TRACES_", otlpPrefix + "METRICS_"} {
		all[prefix+"PROTOCOL"] = oneOf("http/protobuf", "grpc")
		all[prefix+"COMPRESSION"] = oneOf("gzip", "none")
		all[prefix+"INSECURE"] = oneOf("true", "false")
		all[prefix+"TIMEOUT"] = timeout()
		all[prefix+"ENDPOINT"] = rule{clean: cleanURL}
		all[prefix+"HEADERS"] = rule{clean: cleanHeaders}
		for _, file := range []string{"CERTIFICATE", "CLIENT_CERTIFICATE", "CLIENT_KEY"} {
			all[prefix+file] = rule{clean: cleanPEMPath}
		}
	}
	return all
}

func oneOf(choices ...string) rule {
	clean := func(value string) (string, bool) {
		value = strings.ToLower(value)
		return value, slices.Contains(choices, value)
	}
	return rule{clean: clean, want: "one of " + strings.Join(choices, ", ")}
}

// number passes a value in its range through adjust, unless that is nil.
func number(least, most int, adjust func(int) int) rule {
	clean := func(value string) (string, bool) {
		n, err := strconv.Atoi(value)
		ok := err == nil && n >= least && n <= most
		if adjust != nil {
			n = adjust(n)
		}
		return strconv.Itoa(n), ok
	}
	return rule{clean: clean, want: fmt.Sprintf("a whole number from %d to %d, such as 5000", least, most)}
}

func milliseconds(least int, adjust func(int) int) rule {
	r := number(least, math.MaxInt32, adjust)
	r.want = fmt.Sprintf("a whole number of milliseconds from %d up, with no unit, such as 5000", least)
	return r
}

// timeout takes 0 for no limit, which not all of OpenTelemetry's packages do.
func timeout() rule {
	return milliseconds(0, func(n int) int {
		if n == 0 {
			return math.MaxInt32
		}
		return n
	})
}

func cleanRatio(value string) (string, bool) {
	if !strings.HasSuffix(strings.ToLower(typed("OTEL_TRACES_SAMPLER")), "traceidratio") {
		return value, true // it is not used
	}
	ratio, err := strconv.ParseFloat(value, 64)
	return value, err == nil && ratio >= 0 && ratio <= 1
}

func cleanPEMPath(path string) (string, bool) { return path, isPEMFile(path) }

func cleanURL(value string) (string, bool) {
	_, err := url.Parse(value)
	return value, err == nil
}
