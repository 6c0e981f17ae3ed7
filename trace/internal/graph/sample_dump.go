package graph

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

func sampleByDump(holders Wanted) map[int64]StackSample {
	dump, complete := dumpStacks()
	return parseDump(dump, holders, complete)
}

func dumpStacks() (dump []byte, complete bool) {
	buf := make([]byte, maxDumpBytes)
	n := runtime.Stack(buf, true)
	return buf[:n], n < len(buf)
}

func parseDump(dump []byte, wanted Wanted, complete bool) map[int64]StackSample {
	all := parseGoroutines(dump, complete)
	seen := make(map[int64]StackSample)
	for id := range wanted {
		if s, ok := all[id]; ok {
			seen[id] = s
		} else if complete {
			seen[id] = HasExited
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
func parseGoroutines(dump []byte, complete bool) map[int64]StackSample {
	seen := make(map[int64]StackSample)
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
		cutOff := !complete && !bytes.Contains(body, []byte("\ncreated by "))
		hasGaps := bytes.Contains(body, []byte(" elided...")) || bytes.Contains(body, []byte("stack unavailable"))
		s := sampleOf(status, parseFrames(string(body)), !cutOff && !hasGaps)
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
	file := place[:max(0, strings.LastIndexByte(place, ':'))]
	return callsite.Frame{Function: function, File: file}, goroutine
}

// parseFrames reads the pairs of lines: a call, and below it, indented, its place.
func parseFrames(body string) (frames []callsite.Frame) {
	var call string
	for _, line := range strings.Split(body, "\n") {
		place, indented := strings.CutPrefix(line, "\t")
		if !indented {
			call = line
			continue
		}
		arguments := strings.LastIndexByte(call, '(')
		colon := strings.LastIndexByte(place, ':')
		if strings.HasPrefix(call, "created by ") || arguments < 0 || colon < 0 {
			break
		}
		number, _, _ := strings.Cut(place[colon+1:], " ")
		line, _ := strconv.Atoi(number)
		frames = append(frames, callsite.Frame{Function: call[:arguments], File: place[:colon], Line: line})
	}
	return frames
}
