package twins

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// hangLimit is far longer than any case takes.
const hangLimit = time.Minute

// outcome is all that a run shows of the program.
type outcome struct {
	status         string // its exit code or signal
	stdout, stderr string
	races          string
}

func (o outcome) String() string {
	return fmt.Sprintf("%s\n-- stdout\n%s-- stderr\n%s-- races\n%s", o.status, o.stdout, o.stderr, o.races)
}

func caseCommand(ctx context.Context, t *testing.T, program, name string, s setting) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "OTEL_") || strings.HasPrefix(entry, "LOCKSPAN_")
	})
	cmd.Env = append(cmd.Env, "TWIN_CASE="+name, "TMPDIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0")
	cmd.Env = append(cmd.Env, s.env...)
	return cmd
}

// run also returns the lines that are lockspan's.
func run(t *testing.T, program, name string, s setting) (o outcome, log string) {
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
	defer cancel()
	cmd := caseCommand(ctx, t, program, name, s)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	cmd.WaitDelay = time.Second
	if err := cmd.Run(); cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%s did not run to its end: %v\n%s%s", program, err, &stdout, &stderr)
	}
	o.status = cmd.ProcessState.String()
	o.stdout = testDuration.ReplaceAllString(stdout.String(), "")
	o.stderr, log = withoutLog(stderr.String())
	o.stderr, o.races = withoutRaces(o.stderr)
	o.stderr = withoutStacks(o.stderr)
	return o, log
}

var testDuration = regexp.MustCompile(` \(\d+\.\d+s\)`)

func withoutLog(text string) (rest, log string) {
	var theirs, ours strings.Builder
	for line := range strings.Lines(text) {
		var entry struct{ Message string }
		isRecord := json.Unmarshal([]byte(line), &entry) == nil && strings.HasPrefix(entry.Message, "lock.")
		if isRecord || strings.HasPrefix(line, "aqs: ") {
			ours.WriteString(line)
		} else {
			theirs.WriteString(line)
		}
	}
	return theirs.String(), ours.String()
}

var (
	raceReport = regexp.MustCompile(`(?s)={18}\nWARNING: DATA RACE\n.*?={18}\n`)
	raceAccess = regexp.MustCompile(`(?i)(?:read|write) at .*:\n(?:  .*\n)*?  .*/corpus/\S*/(\S+:\d+)`)
	raceCount  = regexp.MustCompile(`Found \d+ data race\(s\)\n`)
)

// withoutRaces returns the lines of source that race, once each. Which of two came first, and so
// how many reports they make, differs from run to run.
func withoutRaces(text string) (rest, races string) {
	var lines []string
	for _, report := range raceReport.FindAllString(text, -1) {
		lines = append(lines, "a race")
		for _, access := range raceAccess.FindAllStringSubmatch(report, -1) {
			if !strings.Contains(access[0], "sync/atomic.") { // the detector leaves out the caller of that
				lines = append(lines, access[1])
			}
		}
	}
	slices.Sort(lines)
	rest = raceCount.ReplaceAllString(raceReport.ReplaceAllString(text, ""), "")
	return rest, strings.Join(slices.Compact(lines), "\n")
}

var goroutineHeader = regexp.MustCompile(`(?m)^goroutine \d+ .*:$`)

// withoutStacks keeps the message of a crash, and the number of goroutines in its dump.
func withoutStacks(text string) string {
	headers := goroutineHeader.FindAllStringIndex(text, -1)
	if headers == nil {
		return text
	}
	return fmt.Sprintf("%s%d goroutines\n", text[:headers[0][0]], len(headers))
}
