package twins

import (
	"strconv"
	"strings"
	"testing"
)

// Where the exports go makes no difference to the scheduler. How it runs does.
func TestTheSchedulerUnderItsTimelines(t *testing.T) {
	const impatient = "LOCKSPAN_STALL_AFTER=100ms" // so that each case's request is looked at while it runs
	settings := []setting{
		{"stuck", []string{impatient}},
		{"one processor", []string{impatient, "GOMAXPROCS=1"}},
		{"no signals", []string{impatient, "GODEBUG=asyncpreemptoff=1"}},
	}
	p := build(t, "build", "./scheduler")
	_, log := run(t, p.watched, "CKeepsItsErrno", settings[0])
	if !strings.Contains(log, `"lock.request"`) || !strings.Contains(log, "CKeepsItsErrno") {
		t.Errorf("the watched build keeps no timelines:\n%s", log)
	}
	compare(t, p, settings, func(t *testing.T, name string, plain outcome) {
		showsSomething(t, name, plain)
		if plain.status != "exit status 0" {
			t.Errorf("plain: %v", plain)
		}
	})
}

func TestAGoroutineGrowsByAtMost64Bytes(t *testing.T) {
	sizeIn := func(program string) int {
		o, _ := run(t, program, "ParksGoroutines", noSettings)
		size, err := strconv.Atoi(strings.TrimSpace(o.stdout))
		if err != nil || size <= 0 {
			t.Fatal(o)
		}
		return size
	}
	p := build(t, "build", "./idle")
	plain, watched := sizeIn(p.plain), sizeIn(p.watched)
	t.Logf("a parked goroutine takes %d bytes, and %d when it is watched", plain, watched)
	if watched > plain+64 {
		t.Fail()
	}
}
