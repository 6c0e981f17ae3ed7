package globals

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const textType = "text/plain; version=0.0.4; charset=utf-8"

var (
	helpEscaper  = strings.NewReplacer(`\`, `\\`, "\n", `\n`)
	valueEscaper = strings.NewReplacer(`\`, `\\`, "\n", `\n`, `"`, `\"`)
)

// appendText writes the text format, which has no exemplars.
func appendText(out []byte, f *family) []byte {
	out = fmt.Appendf(out, "# HELP %s %s\n", f.name, helpEscaper.Replace(f.help))
	out = fmt.Appendf(out, "# TYPE %s %s\n", f.name, f.kind)
	for _, s := range f.series {
		if f.kind != histogram {
			out = appendSample(out, f.name, s.labels, s.value)
			continue
		}
		for _, b := range s.buckets {
			withBound := append(slices.Clip(s.labels), label{"le", number(b.upTo)})
			out = appendSample(out, f.name+"_bucket", withBound, float64(b.count))
		}
		out = appendSample(out, f.name+"_sum", s.labels, s.value)
		out = appendSample(out, f.name+"_count", s.labels, float64(s.count()))
	}
	return out
}

func appendSample(out []byte, name string, labels []label, value float64) []byte {
	pairs := make([]string, len(labels))
	for i, l := range labels {
		pairs[i] = l.name + `="` + valueEscaper.Replace(l.value) + `"`
	}
	return fmt.Appendf(out, "%s{%s} %s\n", name, strings.Join(pairs, ","), number(value))
}

// number spells infinities and NaN as Prometheus does.
func number(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }
