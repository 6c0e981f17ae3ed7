package trace_test

import (
	"flag"
	"log"
	"os"
	"testing"

	"go.uber.org/goleak"
)

// soak selects the longest version of every test.
var soak = os.Getenv("LOCKSPAN_SOAK") == "1"

// underRace is set when the race detector is on.
var underRace bool

func TestMain(m *testing.M) {
	// These are defaults: the command line is parsed later, and wins.
	defaults := map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"}
	if soak {
		defaults["rapid.seed"], defaults["rapid.checks"] = "0", "3000" // 0 asks for a fresh seed
	}
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	goleak.VerifyTestMain(m)
}

// scaled returns n, or a share of it that suits the race detector's pace.
func scaled(n int) int {
	if !soak && (underRace || testing.Short()) {
		return n / 20
	}
	return n
}

// skipUnderRace is for a test that means nothing at a smaller size.
func skipUnderRace(t *testing.T) {
	if underRace && !soak {
		t.Skip("too slow under the race detector; LOCKSPAN_SOAK=1 runs it")
	}
}
