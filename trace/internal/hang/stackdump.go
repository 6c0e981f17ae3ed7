package hang

import (
	"bytes"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/clock"
)

// The only way to see another goroutine's stack is to stop the world and dump
// them all, so dumps are rationed.
const (
	minDumpInterval   = time.Second
	dumpIntervalRatio = 200 // at most 0.5% of the time is spent stopped
	maxDumpGoroutines = 25000
	maxDumpBytes      = 32 << 20
)

// A goroutine that waits for an aqs lock sleeps in parkFunction, where the runtime
// would name a sync type that the program never called.
const (
	parkFunction = "github.com/lockspan/lockspan/aqs/internal/park.(*Parker).Park("
	parkedStatus = "aqs wait"
)

// Dumps rations stack dumps.
type Dumps struct{ next clock.Instant }

// Dump is what some goroutines were doing.
type Dump struct {
	Goroutines map[int64]Dumped
	Creators   map[int64]int64 // who started each goroutine, wanted or not
	Complete   bool            // a goroutine that is missing has exited
}

// Dumped is one goroutine of a Dump.
type Dumped struct {
	Status string
	Stack  []callsite.Frame
	whole  bool // the runtime left no calls out
}

// Left reports whether function, which g was once in, has since returned.
func (g Dumped) Left(function string) bool {
	return g.whole && !slices.ContainsFunc(g.Stack, func(f callsite.Frame) bool { return f.Function == function })
}

// WorthWaitingFor reports whether a dump is not allowed now, but soon will be.
func (r *Dumps) WorthWaitingFor(now clock.Instant) bool {
	return now < r.next && r.next.Sub(now) <= minDumpInterval
}

// Take returns the stacks of the wanted goroutines, or nothing if it may not.
func (r *Dumps) Take(wanted map[int64]bool) Dump {
	goroutines := runtime.NumGoroutine()
	if len(wanted) == 0 || clock.Now() < r.next || goroutines > maxDumpGoroutines {
		return Dump{}
	}
	buf := make([]byte, min(1<<20+goroutines<<12, maxDumpBytes))
	began := clock.Now()
	n := runtime.Stack(buf, true)
	ended := clock.Now()
	r.next = ended.Add(max(minDumpInterval, dumpIntervalRatio*ended.Sub(began)))
	return parseDump(buf[:n], wanted, n < len(buf))
}

// parseDump reads paragraphs of this form:
//
//	goroutine 7 [sleep, 2 minutes]:
//	time.Sleep(0x3b9aca00)
//		/usr/local/go/src/runtime/time.go:363 +0x165
//	created by main.main in goroutine 1
//		/src/main.go:4 +0x1a
func parseDump(dump []byte, wanted map[int64]bool, complete bool) Dump {
	d := Dump{Goroutines: make(map[int64]Dumped), Creators: make(map[int64]int64), Complete: complete}
	for _, paragraph := range bytes.Split(dump, []byte("\n\n")) {
		header, body, _ := bytes.Cut(paragraph, []byte("\n"))
		number, rest, _ := strings.Cut(strings.TrimPrefix(string(header), "goroutine "), " ")
		id, err := strconv.ParseInt(number, 10, 64)
		if err != nil {
			continue
		}
		if d.Creators[id] = parseCreator(body); !wanted[id] {
			continue
		}
		_, status, _ := strings.Cut(rest, "[")
		status, _, _ = strings.Cut(status, "]")
		status, _, _ = strings.Cut(status, " labels:{") // under GODEBUG=tracebacklabels=1
		if bytes.Contains(body, []byte(parkFunction)) {
			_, age, old := strings.Cut(status, ", ")
			if status = parkedStatus; old {
				status += ", " + age
			}
		}
		whole := (complete || bytes.Contains(body, []byte("\ncreated by "))) && !bytes.Contains(body, []byte(" elided...")) && !bytes.Contains(body, []byte("stack unavailable"))
		d.Goroutines[id] = Dumped{Status: status, Stack: parseFrames(string(body)), whole: whole}
	}
	return d
}

// parseCreator returns 0 if there is none, or the dump was cut within its line.
func parseCreator(body []byte) int64 {
	_, rest, _ := bytes.Cut(body, []byte("\ncreated by "))
	line, _, whole := bytes.Cut(rest, []byte("\n"))
	_, number, _ := bytes.Cut(line, []byte(" in goroutine "))
	id, err := strconv.ParseInt(string(number), 10, 64)
	if err != nil || !whole {
		return 0
	}
	return id
}

func parseFrames(body string) []callsite.Frame {
	var frames []callsite.Frame
	var call string
	for _, line := range strings.Split(body, "\n") {
		place, indented := strings.CutPrefix(line, "\t")
		if !indented {
			call = line
			continue
		}
		arguments, colon := strings.LastIndexByte(call, '('), strings.LastIndexByte(place, ':')
		if strings.HasPrefix(call, "created by ") || arguments < 0 || colon < 0 {
			break
		}
		number, _, _ := strings.Cut(place[colon+1:], " ")
		f := callsite.Frame{Function: call[:arguments], File: place[:colon]}
		if f.Line, _ = strconv.Atoi(number); !f.Hidden() {
			frames = append(frames, f)
		} else if f.Own() && !slices.ContainsFunc(frames, func(above callsite.Frame) bool { return !above.Plumbing() }) {
			frames = nil // the sync type in which one of our locks sleeps is not the program's
		}
	}
	return frames
}
