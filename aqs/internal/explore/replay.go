//go:build lockspan_explore

package explore

import (
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
)

// schedule lists the choices that differ from the default, which is to carry
// on or else to run the oldest thread that can.
type schedule []choice

type choice struct{ step, thread int }

// defaultSchedule names the empty schedule, which an empty variable cannot.
const defaultSchedule = "default"

func (s schedule) String() string {
	if len(s) == 0 {
		return defaultSchedule
	}
	parts := make([]string, len(s))
	for i, c := range s {
		parts[i] = fmt.Sprintf("%d:%d", c.step, c.thread)
	}
	return strings.Join(parts, ",")
}

func parseSchedule(text string) (schedule, error) {
	if text == defaultSchedule {
		return nil, nil
	}
	var s schedule
	for _, part := range strings.Split(text, ",") {
		var c choice
		if _, err := fmt.Sscanf(part, "%d:%d", &c.step, &c.thread); err != nil {
			return nil, fmt.Errorf("%q is not step:thread: %w", part, err)
		}
		s = append(s, c)
	}
	return s, nil
}

// replay follows a schedule. What remains of it after the run did not fit.
type replay struct{ remaining schedule }

func (*replay) mayPreempt(int) bool { return true }

func (r *replay) pick(step int, threads []int, _ bool) int {
	if len(r.remaining) == 0 {
		return threads[0]
	}
	next := r.remaining[0]
	if next.step != step || !slices.Contains(threads, next.thread) {
		return threads[0]
	}
	r.remaining = r.remaining[1:]
	return next.thread
}

// trace is a line for each step: who took it, and where.
type trace struct{ lines []string }

func (t *trace) record(thread string) {
	const callers = 3 // enough to tell which part of an acquire a queue operation serves
	var pcs [16]uintptr
	var sites []string
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for more := true; more && len(sites) < callers; {
		var f runtime.Frame
		f, more = frames.Next()
		dir, file := path.Split(f.File)
		pkg := path.Base(dir)
		inScheduler := pkg == "step" || pkg == "explore"
		if !inScheduler || strings.HasSuffix(file, "_test.go") {
			sites = append(sites, fmt.Sprintf("%s:%d", file, f.Line))
		}
	}
	t.lines = append(t.lines, fmt.Sprintf("%-12s %s", thread, strings.Join(sites, " < ")))
}

// String gives the last steps only, because a livelock has very many.
func (t *trace) String() string { return strings.Join(t.lines[max(0, len(t.lines)-1000):], "\n") }
