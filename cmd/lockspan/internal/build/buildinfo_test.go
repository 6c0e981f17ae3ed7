package build

import (
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
)

func quotedInfo(lines ...string) string {
	text := strings.ReplaceAll(strings.Join(lines, "\n"), " ", "\t")
	return strconv.Quote(strings.Repeat("\xf0", markSize) + text + "\n" + strings.Repeat("\xf1", markSize))
}

func TestAModuleThatIsLinkedTwiceIsListedBetweenTheProgramsOwn(t *testing.T) {
	info, err := parseBuildInfo(quotedInfo("path app", "dep b v1.0.0 h1:b", "dep c v1.0.0 h1:c", "build -tags=x"))
	if err != nil {
		t.Fatal(err)
	}
	info.add(debug.Module{Path: "c", Version: "v1.0.0", Sum: "h1:c"})
	info.add(debug.Module{Path: "b", Version: "v1.2.0", Sum: "h1:ours"})
	info.add(debug.Module{Path: "a", Version: "v1.0.0", Sum: "h1:a"})
	want := quotedInfo("path app", "dep a v1.0.0 h1:a", "dep b v1.0.0 h1:b", "dep b v1.2.0 h1:ours", "dep b v1.0.0 h1:b", "dep c v1.0.0 h1:c", "build -tags=x")
	if got := info.quoted(); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestTheProgramsReleaseOfOpenTelemetryIsFound(t *testing.T) {
	for want, quoted := range map[string]string{
		"":        quotedInfo("dep go.opentelemetry.io/otel/log v0.1.0 h1:"),
		"v1.40.0": quotedInfo("dep go.opentelemetry.io/otel/log v0.1.0 h1:", "dep go.opentelemetry.io/otel/trace v1.40.0 h1:"),
		"v1.38.0": quotedInfo("dep go.opentelemetry.io/otel v1.40.0", "=> go.opentelemetry.io/otel v1.38.0 h1:"),
	} {
		if info, err := parseBuildInfo(quoted); err != nil || info.otelVersion() != want {
			t.Errorf("%s: want %q: %v", quoted, want, err)
		}
	}
}
