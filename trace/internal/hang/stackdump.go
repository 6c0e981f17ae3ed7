package hang

import (
	"bytes"
	"runtime"
	"strconv"
	"strings"

	"github.com/lockspan/lockspan/internal/callsite"
)

// A dump stops the world for 15 to 35 µs a goroutine, and several times that for a deep stack.
const (
	maxDumpGoroutines = 128
	maxDumpBytes      = 2 << 20
)

func lookByDump(holders Wanted) map[int64]Sighting {
	dump, complete := dumpStacks()
	return parseDump(dump, holders, complete)
}

func dumpStacks() (dump []byte, complete bool) {
	buf := make([]byte, maxDumpBytes)
	n := runtime.Stack(buf, true)
	return buf[:n], n < len(buf)
}

func parseDump(dump []byte, wanted Wanted, complete bool) map[int64]Sighting {
	all, seen := parseGoroutines(dump, complete), make(map[int64]Sighting)
	for id := range wanted {
		if s, ok := all[id]; ok {
			seen[id] = s
		} else if complete {
			seen[id] = Sighting{Exited: true}
		}
	}
	return seen
}

// parseGoroutines reads paragraphs of this form:
//
//	goroutine 7 [sleep, 2 minutes]:
//	time.Sleep(0x3b9aca00)
//		/usr/local/go/src/runtime/time.go:363 +0x165
//	created by main.main in goroutine 1
//		/src/main.go:4 +0x1a
func parseGoroutines(dump []byte, complete bool) map[int64]Sighting {
	seen := make(map[int64]Sighting)
	for _, paragraph := range bytes.Split(dump, []byte("\n\n")) {
		header, body, _ := bytes.Cut(paragraph, []byte("\n"))
		number, rest, _ := strings.Cut(strings.TrimPrefix(string(header), "goroutine "), " ")
		id, err := strconv.ParseInt(number, 10, 64)
		if err != nil {
			continue
		}
		_, status, _ := strings.Cut(rest, "[")
		status, _, _ = strings.Cut(status, "]")
		status, _, _ = strings.Cut(status, " labels:{") // under GODEBUG=tracebacklabels=1
		whole := (complete || bytes.Contains(body, []byte("\ncreated by "))) &&
			!bytes.Contains(body, []byte(" elided...")) && !bytes.Contains(body, []byte("stack unavailable"))
		s := sightingOf(status, parseFrames(string(body)), whole)
		s.startedBy, s.parent = parseCreator(body)
		seen[id] = s
	}
	return seen
}

func parseCreator(body []byte) (by callsite.Frame, goroutine int64) {
	_, rest, _ := bytes.Cut(body, []byte("\ncreated by "))
	line, place, _ := strings.Cut(string(rest), "\n\t")
	function, number, _ := strings.Cut(line, " in goroutine ")
	goroutine, _ = strconv.ParseInt(number, 10, 64)
	return callsite.Frame{Function: function, File: place[:max(0, strings.LastIndexByte(place, ':'))]}, goroutine
}

func parseFrames(body string) (frames []callsite.Frame) {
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
		line, _ := strconv.Atoi(number)
		frames = append(frames, callsite.Frame{Function: call[:arguments], File: place[:colon], Line: line})
	}
	return frames
}
