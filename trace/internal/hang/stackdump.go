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
	buf := make([]byte, maxDumpBytes)
	n := runtime.Stack(buf, true)
	return parseDump(buf[:n], holders, n < len(buf))
}

// parseDump reads paragraphs of this form:
//
//	goroutine 7 [sleep, 2 minutes]:
//	time.Sleep(0x3b9aca00)
//		/usr/local/go/src/runtime/time.go:363 +0x165
//	created by main.main in goroutine 1
//		/src/main.go:4 +0x1a
func parseDump(dump []byte, wanted Wanted, complete bool) map[int64]Sighting {
	seen := make(map[int64]Sighting)
	if complete {
		for id := range wanted {
			seen[id] = Sighting{Exited: true}
		}
	}
	for _, paragraph := range bytes.Split(dump, []byte("\n\n")) {
		header, body, _ := bytes.Cut(paragraph, []byte("\n"))
		number, rest, _ := strings.Cut(strings.TrimPrefix(string(header), "goroutine "), " ")
		id, _ := strconv.ParseInt(number, 10, 64)
		if _, ok := wanted[id]; !ok {
			continue
		}
		_, status, _ := strings.Cut(rest, "[")
		status, _, _ = strings.Cut(status, "]")
		status, _, _ = strings.Cut(status, " labels:{") // under GODEBUG=tracebacklabels=1
		whole := (complete || bytes.Contains(body, []byte("\ncreated by "))) &&
			!bytes.Contains(body, []byte(" elided...")) && !bytes.Contains(body, []byte("stack unavailable"))
		seen[id] = sightingOf(status, parseFrames(string(body)), whole)
	}
	return seen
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
