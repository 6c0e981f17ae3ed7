package twins

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

var voluntarySwitches = regexp.MustCompile(`(?m)^voluntary_ctxt_switches:\s+(\d+)$`)

// sleepsOf returns how often the threads of a process have gone to sleep, which is as often as they woke.
func sleepsOf(t *testing.T, pid int) (sleeps int) {
	t.Helper()
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	for _, thread := range threads {
		status, _ := os.ReadFile(thread) // the thread may have ended
		if match := voluntarySwitches.FindSubmatch(status); match != nil {
			n, _ := strconv.Atoi(string(match[1]))
			sleeps += n
		}
	}
	if sleeps == 0 {
		t.Fatal("the system counts no context switches")
	}
	return sleeps
}

func TestAProcessThatHasServedARequestStaysAsleep(t *testing.T) {
	const (
		quiet    = 6 * time.Second  // longer than the period of the sums, and of the search for stuck requests
		patience = 45 * time.Second // the runtime itself wakes once a minute
	)
	cmd := caseCommand(t.Context(), t, build(t, "build", "./idle").watched, "Rests", noSettings)
	var log bytes.Buffer
	cmd.Stderr = &log
	input, err := cmd.StdinPipe()
	must(t, err)
	output, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	must(t, err)

	served := time.Now()
	lastWoke, sleeps := served, 0
	for time.Since(lastWoke) < quiet {
		if time.Since(served) > patience {
			t.Errorf("it still wakes after %v, and has done so %d times", patience, sleeps)
			break
		}
		time.Sleep(100 * time.Millisecond)
		if now := sleepsOf(t, cmd.Process.Pid); now != sleeps {
			lastWoke, sleeps = time.Now(), now
		}
	}
	t.Logf("it last woke %v after the request", lastWoke.Sub(served).Round(time.Second))
	must(t, input.Close())
	must(t, cmd.Wait())
	if !strings.Contains(log.String(), `"lock.request"`) {
		t.Errorf("the request was not watched:\n%s", &log)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
