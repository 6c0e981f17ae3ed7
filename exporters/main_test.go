package exporters_test

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/lockspan/lockspan/internal/testrun"
)

// TestMain fails if any test leaves a goroutine behind.
func TestMain(m *testing.M) {
	testrun.ClearSettings()
	// Tests that run in parallel mostly wait, so there may be more of them than processors.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

const childVariable = "EXPORTERS_TEST_CHILD"

func isChild() bool { return os.Getenv(childVariable) != "" }

// rerun runs t alone in a new process, where isChild is true.
func rerun(t *testing.T) (output string, err error) {
	parts := strings.Split(t.Name(), "/")
	for i, part := range parts {
		parts[i] = "^" + regexp.QuoteMeta(part) + "$"
	}
	cmd := exec.CommandContext(testrun.Context(t), os.Args[0], "-test.v", "-test.timeout=2m", "-test.run="+strings.Join(parts, "/"))
	cmd.Env = append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// ranInParallel runs t in a new process, beside other tests, and returns true. In that process it
// returns false. A process has only one pipeline, so this is how tests that mostly wait can overlap.
func ranInParallel(t *testing.T) bool {
	t.Helper()
	if isChild() {
		return false
	}
	t.Parallel()
	out, err := rerun(t)
	if err != nil || !strings.Contains(out, "--- PASS: "+t.Name()) {
		t.Fatalf("in a fresh process: %v\n%s", err, out)
	}
	return true
}

// inFreshProcess runs body where OpenTelemetry's globals, which cannot be unset,
// are untouched and affect no other test.
func inFreshProcess(t *testing.T, body func()) {
	t.Helper()
	if !ranInParallel(t) {
		body()
	}
}
