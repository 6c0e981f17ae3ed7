package aqs_test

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

// scaled returns n, or a share of it that suits this run. The race detector
// costs about twenty times as much for each operation and each goroutine.
func scaled(n int) int {
	if underRace || testing.Short() {
		return n / 20
	}
	return n
}

// repeats is how often a test of a race between goroutines should try.
func repeats(n int) int {
	if soak {
		n *= 20
	}
	return scaled(n)
}
