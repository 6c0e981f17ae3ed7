package patch

import _ "embed"

//go:embed race.go.txt
var raceFile string

// race hides guest sections from the race detector. A build has one of the last two texts, by
// whether it has the detector.
var race = Patch{Files: []string{raceFile}, Edits: []Edit{
	{Old: "newg.raceignore = 0", New: "{old}; lockspanRaceStart(newg, callergp)"},
	{Old: "var __tsan_finalizer_goroutine byte", New: "{old}; " + raceCalls, Optional: true},
	{Old: "const raceenabled = false", New: "{old}; " + noRaceCalls, Optional: true},
}}

const (
	raceCalls = "func lockspanRaceDisable() { RaceDisable() }; " +
		"func lockspanRaceEnable() { RaceEnable() }; " +
		"func lockspanRaceIgnore(gp *g) { gp.raceignore = 1; racecall(&__tsan_go_ignore_sync_begin, gp.racectx, 0, 0, 0) }; " +
		"func lockspanRaceFollowAll(gp *g) { racecall(&__tsan_finalizer_goroutine, gp.racectx, 0, 0, 0) }"
	noRaceCalls = "func lockspanRaceDisable() {}; " +
		"func lockspanRaceEnable() {}; " +
		"func lockspanRaceIgnore(*g) {}; " +
		"func lockspanRaceFollowAll(*g) {}"
)

// HidesFromRace reports whether the patches can hide lockspan from the race detector on an architecture.
func HidesFromRace(arch string) bool { return RaceAssembly["race_"+arch+".s"] != nil }

// RaceAssembly has the edits to the runtime's assembly, by the name of a file. The detector can be
// told to ignore a goroutine's synchronization, and nothing else, so these do the rest:
//
//   - A read or write by an unseen goroutine is not reported to it.
//   - Nor is a call, which would push the program's own events out of the detector's short history.
//     The goroutine counts such calls, and leaves out as many returns.
var RaceAssembly = map[string][]Edit{
	"race_amd64.s": {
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
	},
	"race_arm64.s": {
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
	},
}
