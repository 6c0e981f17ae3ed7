// Package testrun starts the test binaries that have property and soak tests, and stands in for
// the parts of package testing that are newer than go.mod allows. Only tests import it.
package testrun

import (
	"flag"
	"log"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

// Soak reports whether the longest version of every test is wanted.
func Soak() bool { return os.Getenv("LOCKSPAN_SOAK") == "1" }

// SkipUnderRace is for a test that means nothing at a smaller size, and is too slow under the race detector.
func SkipUnderRace(t *testing.T) {
	if UnderRace && !Soak() {
		t.Skip("too slow under the race detector; LOCKSPAN_SOAK=1 runs it")
	}
}

// ClearSettings unsets the variables of whoever runs the tests, so that they change no result,
// and nothing is sent to a real collector. That includes the one that Soak reads.
func ClearSettings() {
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, "OTEL_") || strings.HasPrefix(name, "LOCKSPAN_") {
			if err := os.Unsetenv(name); err != nil {
				log.Fatal(err)
			}
		}
	}
}

// Main runs the tests with a fixed seed for rapid, or a fresh one in a soak,
// and fails if they leave a goroutine behind.
func Main(m *testing.M) {
	// These are defaults: the command line is parsed later, and wins.
	defaults := map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"}
	if Soak() {
		defaults["rapid.seed"] = "0" // which asks for a fresh one
		defaults["rapid.checks"] = "3000"
	}
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	goleak.VerifyTestMain(m)
}
