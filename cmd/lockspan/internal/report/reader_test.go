package report

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/lockspan/lockspan/internal/testrun"
)

func eachLine(log string, change func(line string) string) string {
	var b strings.Builder
	for _, line := range strings.Split(strings.TrimSuffix(log, "\n"), "\n") {
		b.WriteString(change(line) + "\n")
	}
	return b.String()
}

func prefixed(prefix string) func(string) string {
	return func(log string) string { return eachLine(log, func(line string) string { return prefix + line }) }
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

// docker and cri cut lines as those runtimes do, with a line of the other stream in between.
func docker(log string) string {
	return eachLine(log, func(line string) (out string) {
		for ; len(line) > 16<<10; line = line[16<<10:] {
			out += `{"log":` + quote(line[:16<<10]) + `,"stream":"stderr"}` + "\n" + `{"log":"hello\n","stream":"stdout"}` + "\n"
		}
		return out + `{"log":` + quote(line+"\n") + `,"stream":"stderr","time":"2026-12-20T05:12:13.5Z"}`
	})
}

func cri(log string) string {
	const stamp = "2026-12-20T05:12:13.123456789Z "
	return eachLine(log, func(line string) (out string) {
		for ; len(line) > 1000; line = line[1000:] {
			out += stamp + "stderr P " + line[:1000] + "\n" + stamp + "stdout F hello\n"
		}
		return out + stamp + "stderr F " + line
	})
}

func gzipped(log string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(log))
	_ = w.Close()
	return b.String()
}

func inUTF16(order binary.AppendByteOrder, mark string) func(string) string {
	return func(log string) string {
		var out []byte
		for _, unit := range utf16.Encode([]rune(mark + strings.ReplaceAll(log, "\n", "\r\n"))) {
			out = order.AppendUint16(out, unit)
		}
		return string(out)
	}
}

func withoutCounts(report string) string { return report[:max(0, strings.LastIndex(report, "Read "))] }

func TestLogsAreReadAsPeopleHaveThem(t *testing.T) {
	log := strings.ReplaceAll(released(t), `"catalog"`, `"каталог 🔒"`)
	log = strings.Replace(log, `"lock.parks"`, `"padding":"`+strings.Repeat("x", bufferSize)+`","lock.parks"`, 1)
	stamps := regexp.MustCompile(`"time":"2026-12-20T05:12:1(\d)Z"`)
	powerShell := inUTF16(binary.LittleEndian, "\ufeff")
	want := withoutCounts(reportOn(t, log))
	says(t, want, "каталог 🔒")
	for name, change := range map[string]func(string) string{
		"kubectl":           prefixed("[pod/shop-5d9c/shop] 2026-12-20T05:12:13.123456789Z "),
		"Compose":           prefixed("\x1b[36mshop-1  | \x1b[0m"),
		"journalctl":        prefixed("Dec 20 05:12:13 host shop[12]: "),
		"braces in front":   prefixed(`{app="shop"} {"pod":"a"} `),
		"among other lines": prefixed("panic: {\n\n" + `{"message":"took lock.wait","lock.name":"x"}` + "\n"),
		"CRI":               cri,
		"Docker":            docker,
		"gzip":              gzipped,
		"two gzips":         func(log string) string { return gzipped(log[:999]) + gzipped(log[999:]) },
		"PowerShell":        powerShell,
		"UTF-16 unmarked":   inUTF16(binary.BigEndian, ""),
		"all at once":       func(log string) string { return gzipped(powerShell(docker(log))) },
		"UTF-8 marked":      func(log string) string { return "\ufeff" + log },
		"a last comma":      strings.NewReplacer("}\n", ",}\n").Replace,
		"no last newline":   strings.TrimSpace,
		"escaped":           strings.NewReplacer("🔒", `\ud83d\udd12`, "к", `\u043a`, "/", `\/`).Replace,
		"renamed fields":    strings.NewReplacer(`"message":`, `"m":`, `"level":`, `"severity":`, `"time":`, `"at":`).Replace,
		"Unix time":         func(log string) string { return stamps.ReplaceAllString(log, `"ts":179774353${1}000`) },
		"local time":        func(log string) string { return stamps.ReplaceAllString(log, `"time":"2026-12-20 06:12:1${1}+0100"`) },
		"a group of slog's": func(log string) string {
			return regexp.MustCompile(`(?m)^(.*),("time":.*),"message"(.*)$`).ReplaceAllString(log, `{$2,"locks":$1},"msg"$3`)
		},
		"a shipper's wrapping": func(log string) string {
			return eachLine(log, func(line string) string { return `{"host":{"id":1},"MESSAGE":` + quote(line) + "}" })
		},
	} {
		out, errs, _ := invoke(iotest.HalfReader(strings.NewReader(change(log))))
		if errs != "" || withoutCounts(out) != want {
			t.Errorf("%s: %s%s", name, errs, out)
		}
	}
}

func TestSkippedLinesAreCountedByReason(t *testing.T) {
	good := wait("a", 5)
	long := wait("a", 5, `"padding":"`+strings.Repeat("x", maxRecord)+`"`)
	log := good + "hello\n\n" + good[:40] + "\n" + long + docker(long) + wait("a", -1) + wait("a", 1e300) + wait("caf\xe9", 5) +
		strings.Replace(good, `"a"`, "null", 1) + good[:len(good)-2]
	o := overviewOf(t, log)
	equal(t, "waits", o.Total.Waits, 2)
	equal(t, "damaged", o.Input.Skipped.Damaged, 5)
	equal(t, "too long", o.Input.Skipped.TooLong, 2)
	says(t, reportOn(t, good+"hello\n"+long), "Read 1 record in 3 lines, and skipped 2 lines: 1 not lockspan's, 1 longer than 4 MiB.")
	says(t, reportOn(t, log), "garbled in 1 line")
}

func TestLineThatIsCutLosesNoOtherAndMakesTheTotalsPartial(t *testing.T) {
	whole := cleanLog()
	for length := len(`{"lock.name":`); length < strings.Index(whole, "}\n"); length++ {
		for _, between := range []string{"", "\n"} {
			o := overviewOf(t, whole[:length]+between+whole)
			equal(t, whole[:length]+between, fmt.Sprint(o.Total.Waits, o.Partial), "7 [1 line of lockspan's could not be read]")
		}
	}
}

func TestGzipThatIsCutShortGivesWhatItHas(t *testing.T) {
	whole := gzipped(released(t))
	says(t, reportOn(t, whole[:len(whole)*2/3]), "inventory", "1 cut off or damaged", "standard input ends too soon")
}

func TestDeepNestingIsSkipped(t *testing.T) {
	testrun.SkipUnderRace(t)
	o := overviewOf(t, strings.Repeat(`{"lock.name":[`, 200_000)+"\n"+strings.Repeat(`{"a":`, 200_000)+"lock.\n"+wait("a", 5))
	equal(t, "records", o.Input.Records, 1)
}
