package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

// sampleLogs are excerpts from real logs of each release, and of today's.
func sampleLogs(t *testing.T) map[string]string {
	logs := map[string]string{releasedPath: released(t)}
	for _, path := range []string{secondReleasePath, todaysPath, requestsPath} {
		log, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		logs[path] = strings.ReplaceAll(string(log), "\r\n", "\n")
	}
	return logs
}

type members = map[string]json.RawMessage

func membersOf(object string) (m members) {
	_ = json.Unmarshal([]byte(object), &m) // it is nil for anything else
	return m
}

func encode(m members) string {
	encoded, _ := json.Marshal(m)
	return string(encoded)
}

func linesOf(log string) []string { return strings.Split(strings.TrimSpace(log), "\n") }

func joined(log string, change func(line string) string) string {
	return strings.ReplaceAll(strings.TrimSpace(eachLine(log, change)), "\n", ",")
}

func indented(document string) string {
	var b bytes.Buffer
	if err := json.Indent(&b, []byte(document), "", "  "); err != nil {
		panic(err)
	}
	return b.String()
}

func newestFirst(log string) string {
	lines := linesOf(log)
	slices.Reverse(lines)
	return strings.Join(lines, "\n") + "\n"
}

// rekeyed changes an object, and those in its lists.
func rekeyed(object string, change func(members) members) string {
	m := membersOf(object)
	for key, value := range m {
		var items []json.RawMessage
		if bytes.HasPrefix(value, []byte("[{")) && json.Unmarshal(value, &items) == nil {
			for i := range items {
				items[i] = []byte(rekeyed(string(items[i]), change))
			}
			m[key], _ = json.Marshal(items)
		}
	}
	return encode(change(m))
}

func underscored(m members) members {
	out := make(members)
	for key, value := range m {
		out[strings.ReplaceAll(key, ".", "_")] = value
	}
	return out
}

func nested(m members) members {
	out, groups := make(members), make(map[string]members)
	for key, value := range m {
		first, rest, dotted := strings.Cut(key, ".")
		if !dotted {
			out[key] = value
			continue
		}
		if groups[first] == nil {
			groups[first] = make(members)
		}
		groups[first][rest] = value
	}
	for first, group := range groups {
		out[first] = []byte(encode(nested(group)))
	}
	return out
}

// labelsOf is what Loki's json stage makes of a line: text, without the lists.
func labelsOf(line string) string {
	m := underscored(membersOf(line))
	maps.DeleteFunc(m, func(_ string, value json.RawMessage) bool { return value[0] == '[' })
	for key, value := range m {
		if value[0] != '"' {
			m[key] = []byte(quote(string(value)))
		}
	}
	return encode(m)
}

// leavesOf is Elasticsearch's fields: only leaves, and each in an array.
func leavesOf(line string) string {
	out := make(members)
	for key, value := range membersOf(line) {
		var items []members
		if json.Unmarshal(value, &items) != nil {
			out[key] = []byte("[" + strings.Trim(string(value), "[]") + "]")
			continue
		}
		for inner, value := range items[0] {
			out[key+"."+inner] = []byte("[" + string(value) + "]")
		}
	}
	return encode(out)
}

func lokiAnswer(parsed bool) func(string) string {
	entry := func(line string) string { return `["1797743533000000000",` + quote(line) + "]" }
	return func(log string) string {
		streams := `{"stream":{"job":"shop"},"values":[` + joined(newestFirst(log), entry) + "]}"
		if parsed {
			streams = joined(log, func(line string) string { return `{"stream":` + labelsOf(line) + `,"values":[` + entry(line) + "]}" })
		}
		return `{"status":"success","data":{"resultType":"streams","result":[` + streams + `],"stats":{}}}`
	}
}

func elasticAnswer(hit func(line string) string) func(string) string {
	return func(log string) string {
		hits := joined(log, func(line string) string { return `{"_index":"logs","_id":"x","_score":1.0,` + hit(line) + "}" })
		return `{"took":5,"timed_out":false,"hits":{"total":{"value":20,"relation":"eq"},"hits":[` + hits + "]}}"
	}
}

func asCSV(log string) string {
	rows := [][]string{{"@timestamp", "@message", "@logStream"}}
	for _, line := range linesOf(log) {
		rows = append(rows, []string{"2026-12-20 05:12:13.000", line, "shop/1"})
	}
	var b strings.Builder
	_ = csv.NewWriter(&b).WriteAll(rows)
	return b.String()
}

func TestExportsGiveTheSameResultAsThePlainLog(t *testing.T) {
	perLine := func(change func(string) string) func(string) string {
		return func(log string) string { return eachLine(log, change) }
	}
	array := func(log string) string { return "[" + joined(log, strings.Clone) + "]" }
	source := elasticAnswer(func(line string) string { return `"_source":` + rekeyed(line, nested) })
	forms := map[string]func(string) string{
		"newest first":      newestFirst,
		"sorted as text":    func(log string) string { return strings.Join(slices.Sorted(slices.Values(linesOf(log))), "\n") },
		"nested keys":       perLine(func(line string) string { return rekeyed(line, nested) }),
		"underscores":       perLine(func(line string) string { return rekeyed(line, underscored) }),
		"wrapped":           perLine(func(line string) string { return `{"pod":{"name":"a"},"json":` + rekeyed(line, nested) + "}" }),
		"wrapped as lock":   perLine(func(line string) string { return `{"lock":` + strings.Replace(line, `,"time"`, `},"time"`, 1) }),
		"indented objects":  perLine(indented),
		"an array":          array,
		"an indented array": func(log string) string { return indented(array(log)) },
		"an array of lines": func(log string) string { return `{"lines":[` + joined(log, quote) + "]}" },
		"keyed by number": func(log string) string {
			m := make(members)
			for i, line := range linesOf(log) {
				m[fmt.Sprint(i)] = []byte(line)
			}
			return encode(m)
		},
		"null for what is absent": perLine(func(line string) string {
			m := membersOf(line)
			for _, key := range []string{"lock.wait_ms", "lock.hold_ms", "lock.gave_up", "lock.drop.count", "lock.blame", "lock.name", "trace_id"} {
				if m[key] == nil {
					m[key] = []byte("null")
				}
			}
			return encode(m)
		}),
		"Loki":                   lokiAnswer(false),
		"Loki after json":        lokiAnswer(true),
		"Loki, indented":         func(log string) string { return indented(lokiAnswer(true)(log)) },
		"Elasticsearch":          source,
		"Elasticsearch, pretty":  func(log string) string { return indented(source(log)) },
		"Elasticsearch's fields": elasticAnswer(func(line string) string { return `"_source":` + line + `,"fields":` + leavesOf(line) }),
		"with the original twice": elasticAnswer(func(line string) string {
			return `"_source":{"message":` + quote(line) + `,"event":{"original":` + quote(line) + `},"json":` + line + "}"
		}),
		"CloudWatch's CSV":  func(log string) string { return asCSV(newestFirst(log)) },
		"Docker's in a CSV": func(log string) string { return asCSV(docker(log)) },
		"CloudWatch's query": func(log string) string {
			row := func(line string) string {
				return `[{"field":"@message","value":` + quote(line) + `},{"field":"@ptr","value":"x"}]`
			}
			return indented(`{"results":[` + joined(log, row) + `],"status":"Complete"}`)
		},
		"journald": perLine(func(line string) string {
			return `{"__REALTIME_TIMESTAMP":"1797743533000000","MESSAGE":` + quote(line) + "}"
		}),
		"journald's bytes": perLine(func(line string) string {
			return `{"MESSAGE":` + strings.ReplaceAll(fmt.Sprintf("%d", []byte(line+"\r")), " ", ",") + "}"
		}),
	}
	for path, log := range sampleLogs(t) {
		want := withoutCounts(reportOn(t, log))
		for name, change := range forms {
			out, errs, _ := invoke(strings.NewReader(change(log)))
			if errs != "" || withoutCounts(out) != want || !strings.Contains(out, fmt.Sprintf("Read %d records", len(linesOf(log)))) {
				t.Errorf("%s, %s: %s%s\nwant\n%s", path, name, errs, out, want)
			}
		}
	}
}

func TestRecordsInOneStringAreNotTakenForCopies(t *testing.T) {
	o := overviewOf(t, `{"stderr":`+quote(wait("a", 5)+wait("b", 5)+wait("b", 5, summedAt(1)))+"}")
	equal(t, "waits", o.Total.Waits, 3)
}

func TestAnswerOfAnySizeIsReadThroughABoundedWindow(t *testing.T) {
	const waits = 12_000
	var log strings.Builder
	for i := range waits {
		log.WriteString(wait("a", float64(i), `"lock.hint":"`+strings.Repeat("x", 1500)+`"`))
	}
	for name, export := range map[string]func(string) string{
		"Loki":          lokiAnswer(false),
		"Elasticsearch": elasticAnswer(func(line string) string { return `"_source":` + line }),
	} {
		in := newReader(func(*record) {})
		if err := in.read(name, strings.NewReader(export(log.String()))); err != nil {
			t.Fatal(err)
		}
		equal(t, name+": records", in.Records, waits)
		equal(t, name+": lines", in.Lines, 1)
		equal(t, name+": losses", len(in.losses()), 0)
		equal(t, name+": the window is bounded", cap(in.window) < 3*maxRecord, true)
	}
}

func TestExportThatIsCutShortGivesWhatItHasAndSaysSo(t *testing.T) {
	for _, export := range []func(string) string{lokiAnswer(false), asCSV, func(log string) string { return eachLine(log, indented) }} {
		whole := export(wait("a", 1) + wait("a", 2) + wait("a", 3))
		says(t, reportOn(t, whole[:strings.LastIndex(whole, "message")]), "2 waits took at least", "of lockspan's could not be read")
	}
}

func TestLinesThatJournalctlLeftOutAreCountedWithTheCure(t *testing.T) {
	log := cleanLog() + strings.Repeat(`{"_PID":"12","MESSAGE":null}`+"\n", 2)
	says(t, reportOn(t, log), "7 waits took at least", "2 lines had no text", "--all", "2 cut by journalctl")
}

func TestFieldsWithoutTheirListsGiveTotalsAndNoCulprit(t *testing.T) {
	export := elasticAnswer(func(line string) string { return `"fields":` + leavesOf(line) })
	says(t, reportOn(t, export(cleanLog())), "does not say who caused 100%", "7 waits took 70.0 ms", "flattened in 2 records", "_source")
}
