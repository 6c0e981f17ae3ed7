package patch

import _ "embed"

//go:embed runtime_race.go.txt
var raceFile string

// This patch hides guest sections from the race detector.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{raceFile},
		Edits: []Edit{
			{Old: "newg.raceignore = 0", New: "{old}; lockspanRaceStart(newg, callergp)"},

			// A build has one of these two texts, by whether it has the detector.
			{Old: "var __tsan_finalizer_goroutine byte", New: "{old}; " + raceCalls, Optional: true},
			{Old: "const raceenabled = false", New: "{old}; " + noRaceCalls, Optional: true},
		},
	})
}

// These declarations need names that only a build with the detector has. An added file is the same in
// every build, so they are put into the runtime's own files for each.
const (
	raceCalls = "type lockspanCallCount = uint32; " +
		"func lockspanRaceDisable() { RaceDisable() }; " +
		"func lockspanRaceEnable() { RaceEnable() }; " +
		"func lockspanRaceIgnore(gp *g) { " +
		"gp.raceignore = 1; racecall(&__tsan_go_ignore_sync_begin, gp.racectx, 0, 0, 0) }; " +
		"func lockspanRaceAfterAll(gp *g) { racecall(&__tsan_finalizer_goroutine, gp.racectx, 0, 0, 0) }"
	noRaceCalls = "type lockspanCallCount = struct{}; " +
		"func lockspanRaceDisable() {}; " +
		"func lockspanRaceEnable() {}; " +
		"func lockspanRaceIgnore(*g) {}; " +
		"func lockspanRaceAfterAll(*g) {}"
)

// HidesFromRace reports whether the patches can hide lockspan from the race detector on an architecture.
func HidesFromRace(arch string) bool { return len(ForAssembly("runtime", "race_"+arch+".s")) > 0 }

// The detector can be told to ignore a goroutine's synchronization, and nothing else. These patches
// to the assembly that calls it do the rest:
//
//   - A read or write by an unseen goroutine is not reported to it.
//   - Nor is a call, which would push the program's own events out of the detector's short history.
//     The goroutine counts such calls, and leaves out as many returns.
func init() {
	registerCore(Patch{Package: "runtime", Assembly: "race_amd64.s", Edits: []Edit{
		{
			Old: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0",
			New: "{old}; CMPB g_lockspanGuest(R14), $0; JNE ret",
		},
		{
			Old: "TEXT\tracefuncenter<>(SB), NOSPLIT|NOFRAME, $0-0",
			New: "{old}; CMPB g_lockspanGuest(R14), $0; JEQ seen; INCL g_lockspanUnseenCalls(R14); RET; seen:",
		},
		{
			Old: "TEXT\truntime·racefuncexit(SB), NOSPLIT, $0-0",
			New: "{old}; CMPL g_lockspanUnseenCalls(R14), $0; JEQ seen; DECL g_lockspanUnseenCalls(R14); RET; seen:",
		},
	}})
	registerCore(Patch{Package: "runtime", Assembly: "race_arm64.s", Edits: []Edit{
		{
			Old: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0\n\tload_g",
			New: "{old}; MOVBU g_lockspanGuest(g), R10; CBNZ R10, ret",
		},
		{
			Old: "TEXT\tracefuncenter<>(SB), NOSPLIT, $0-0\n\tload_g",
			New: "{old}; MOVBU g_lockspanGuest(g), R10; CBZ R10, seen; " +
				"MOVWU g_lockspanUnseenCalls(g), R10; ADD $1, R10; MOVW R10, g_lockspanUnseenCalls(g); RET; seen:",
		},
		{
			Old: "TEXT\truntime·racefuncexit<ABIInternal>(SB), NOSPLIT, $0-0\n\tload_g",
			New: "{old}; MOVWU g_lockspanUnseenCalls(g), R10; CBZ R10, seen; " +
				"SUB $1, R10; MOVW R10, g_lockspanUnseenCalls(g); RET; seen:",
		},
	}})
}
