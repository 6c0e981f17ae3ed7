package globals

import (
	"encoding/hex"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/instrumentation"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

// The types in this file are Prometheus's model of metrics, which its two formats share.

// kind is the type of a family, as the text format spells it.
type kind string

const (
	counter   kind = "counter"
	gauge     kind = "gauge"
	histogram kind = "histogram"
)

// family is all the series of one name.
type family struct {
	name, help string
	kind       kind
	series     []series
}

type series struct {
	labels   []label
	value    float64 // of a histogram, the sum
	exemplar *exemplar
	buckets  []bucket // of a histogram; the last has no upper bound
}

// count returns the number of values in a histogram.
func (s series) count() uint64 { return s.buckets[len(s.buckets)-1].count }

type label struct{ name, value string }

type bucket struct {
	upTo     float64
	count    uint64 // with those of the buckets below
	exemplar *exemplar
}

type exemplar struct {
	labels []label
	value  float64
	time   time.Time
}

// translate follows OpenTelemetry's specification of its Prometheus exporter.
// The provider has no views, so there are no exponential histograms.
func translate(collected *metricdata.ResourceMetrics) []*family {
	target := &family{name: "target_info", help: "Target metadata", kind: gauge}
	target.series = []series{{labels: labels(collected.Resource.Attributes()), value: 1}}
	families := map[string]*family{target.name: target}
	for _, scope := range collected.ScopeMetrics {
		common := scopeAttributes(scope.Scope)
		for _, m := range scope.Metrics {
			k, all := translateData(m.Data, common)
			if len(all) == 0 {
				continue
			}
			name := metricName(m.Name, m.Unit, k)
			if families[name] == nil {
				families[name] = &family{name: name, help: fields.Fit(m.Description, fields.MaxText), kind: k}
			}
			if f := families[name]; f.kind == k { // a name with two types would fail the whole scrape
				f.series = append(f.series, all...)
			}
		}
	}
	return slices.SortedFunc(maps.Values(families), func(a, b *family) int { return strings.Compare(a.name, b.name) })
}

// scopeAttributes returns those that every series of a scope has.
func scopeAttributes(scope instrumentation.Scope) []attribute.KeyValue {
	const prefix = "otel_scope_"
	all := []attribute.KeyValue{
		attribute.String(prefix+"name", scope.Name),
		attribute.String(prefix+"version", scope.Version),
		attribute.String(prefix+"schema_url", scope.SchemaURL),
	}
	for _, a := range scope.Attributes.ToSlice() {
		if name := labelName(string(a.Key)); name != "name" && name != "version" && name != "schema_url" {
			all = append(all, attribute.KeyValue{Key: attribute.Key(prefix + name), Value: a.Value})
		}
	}
	return all
}

func translateData(data metricdata.Aggregation, common []attribute.KeyValue) (kind, []series) {
	switch data := data.(type) {
	case metricdata.Sum[int64]:
		return kindOfSum(data.IsMonotonic), points(data.DataPoints, common)
	case metricdata.Sum[float64]:
		return kindOfSum(data.IsMonotonic), points(data.DataPoints, common)
	case metricdata.Gauge[int64]:
		return gauge, points(data.DataPoints, common)
	case metricdata.Gauge[float64]:
		return gauge, points(data.DataPoints, common)
	case metricdata.Histogram[int64]:
		return histogram, histograms(data.DataPoints, common)
	case metricdata.Histogram[float64]:
		return histogram, histograms(data.DataPoints, common)
	}
	return "", nil
}

func kindOfSum(monotonic bool) kind {
	if monotonic {
		return counter
	}
	return gauge
}

func points[N int64 | float64](data []metricdata.DataPoint[N], common []attribute.KeyValue) (all []series) {
	for _, p := range data {
		s := series{labels: labels(append(p.Attributes.ToSlice(), common...)), value: float64(p.Value)}
		if n := len(p.Exemplars); n > 0 {
			s.exemplar = newExemplar(p.Exemplars[n-1]) // Prometheus takes only one
		}
		all = append(all, s)
	}
	return all
}

func histograms[N int64 | float64](data []metricdata.HistogramDataPoint[N], common []attribute.KeyValue) (all []series) {
	for _, p := range data {
		s := series{labels: labels(append(p.Attributes.ToSlice(), common...)), value: float64(p.Sum)}
		s.labels = slices.DeleteFunc(s.labels, func(l label) bool { return l.name == "le" }) // the buckets' own
		var count uint64
		for i, upTo := range append(slices.Clip(p.Bounds), math.Inf(1)) {
			count += p.BucketCounts[i]
			s.buckets = append(s.buckets, bucket{upTo: upTo, count: count})
		}
		for _, e := range p.Exemplars {
			i, _ := slices.BinarySearch(p.Bounds, float64(e.Value))
			s.buckets[i].exemplar = newExemplar(e)
		}
		all = append(all, s)
	}
	return all
}

func newExemplar[N int64 | float64](e metricdata.Exemplar[N]) *exemplar {
	ids := []label{{"trace_id", hex.EncodeToString(e.TraceID)}, {"span_id", hex.EncodeToString(e.SpanID)}}
	return &exemplar{ids, float64(e.Value), e.Time}
}

// labels joins the values of keys that come to the same name.
func labels(attributes []attribute.KeyValue) (all []label) {
	values := make(map[string][]string)
	for _, a := range attributes {
		name := labelName(string(a.Key))
		values[name] = append(values[name], fields.Fit(a.Value.Emit(), fields.MaxText))
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		slices.Sort(values[name])
		all = append(all, label{name, strings.Join(values[name], ";")})
	}
	return all
}
