package sdk

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// This looks at the set-up and not at traffic, since the mistake would be to
// send to the default port, which is not the test's.
func TestNoEndpointMeansNoExporter(t *testing.T) {
	for _, exporter := range []string{"", "zipkin", "NONE", "otlp,none"} {
		for _, endpoint := range []string{"", " "} {
			t.Setenv("OTEL_TRACES_EXPORTER", exporter)
			t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
			t.Setenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", endpoint)
			env := ReadEnv()
			if got := chooseForSpans(env); got.OTLP != nil {
				t.Errorf("exporter %q and endpoint %q give %+v", exporter, endpoint, got.OTLP)
			}
		}
	}
}

func TestSettingsPageHasTheDefaultsThatDifferFromTheSDKs(t *testing.T) {
	page, err := os.ReadFile("../../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, fact := range []string{
		fmt.Sprintf("| `OTEL_BSP_MAX_QUEUE_SIZE` | `%d` |", defaultSpanQueue),
		fmt.Sprintf("| `OTEL_BSP_SCHEDULE_DELAY` | `%d` |", defaultBatchDelay.Milliseconds()),
	} {
		if !strings.Contains(string(page), fact) {
			t.Errorf("the page does not say %q", fact)
		}
	}
}
