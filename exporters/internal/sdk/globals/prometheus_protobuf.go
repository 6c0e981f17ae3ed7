package globals

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	protobufMedia = "application/vnd.google.protobuf"
	protobufType  = protobufMedia + "; proto=io.prometheus.client.MetricFamily; encoding=delimited"
)

// The numbers of the fields in Prometheus's metrics.proto, each after the name of its message.
const (
	familyName, familyHelp, familyType, familyMetric = 1, 2, 3, 4

	metricLabel, metricGauge, metricCounter, metricHistogram = 1, 2, 3, 7

	labelPairName, labelPairValue = 1, 2

	gaugeValue = 1

	counterValue, counterExemplar = 1, 2

	histogramCount, histogramSum, histogramBucket = 1, 2, 3

	bucketCount, bucketUpperBound, bucketExemplar = 1, 2, 3

	exemplarLabel, exemplarValue, exemplarTimestamp = 1, 2, 3

	timestampSeconds, timestampNanos = 1, 2
)

// metricTypes has the values of its enum MetricType.
var metricTypes = map[kind]uint64{counter: 0, gauge: 1, histogram: 4}

// message is an encoded message. Each method returns it with a field appended.
type message []byte

func (m message) bytes(field protowire.Number, value []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}

func (m message) integer(field protowire.Number, value uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), value)
}

func (m message) double(field protowire.Number, value float64) message {
	return protowire.AppendFixed64(protowire.AppendTag(m, field, protowire.Fixed64Type), math.Float64bits(value))
}

func (m message) labels(field protowire.Number, labels []label) message {
	for _, l := range labels {
		pair := message{}.bytes(labelPairName, []byte(l.name)).bytes(labelPairValue, []byte(l.value))
		m = m.bytes(field, pair)
	}
	return m
}

func (m message) exemplar(field protowire.Number, e *exemplar) message {
	if e == nil {
		return m
	}
	timestamp := message{}.
		integer(timestampSeconds, uint64(e.time.Unix())).
		integer(timestampNanos, uint64(e.time.Nanosecond()))
	encoded := message{}.
		labels(exemplarLabel, e.labels).
		double(exemplarValue, e.value).
		bytes(exemplarTimestamp, timestamp)
	return m.bytes(field, encoded)
}

// appendProtobuf writes a MetricFamily after its length.
func appendProtobuf(out []byte, f *family) []byte {
	m := message{}.
		bytes(familyName, []byte(f.name)).
		bytes(familyHelp, []byte(f.help)).
		integer(familyType, metricTypes[f.kind])
	for _, s := range f.series {
		m = m.bytes(familyMetric, metricMessage(f.kind, s))
	}
	return protowire.AppendBytes(out, m)
}

func metricMessage(k kind, s series) message {
	m := message{}.labels(metricLabel, s.labels)
	switch k {
	case gauge:
		return m.bytes(metricGauge, message{}.double(gaugeValue, s.value))
	case counter:
		return m.bytes(metricCounter, message{}.double(counterValue, s.value).exemplar(counterExemplar, s.exemplar))
	default:
		return m.bytes(metricHistogram, histogramMessage(s))
	}
}

func histogramMessage(s series) message {
	m := message{}.integer(histogramCount, s.count()).double(histogramSum, s.value)
	for _, b := range s.buckets {
		encoded := message{}.
			integer(bucketCount, b.count).
			double(bucketUpperBound, b.upTo).
			exemplar(bucketExemplar, b.exemplar)
		m = m.bytes(histogramBucket, encoded)
	}
	return m
}
