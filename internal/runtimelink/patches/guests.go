package patches

import _ "embed"

//go:embed guests.go.txt
var guestsFile string

// guests lets the runtime tell lockspan's work from the program's.
var guests = Patch{Files: []string{guestsFile}, Edits: []Edit{
	{Old: "newg.startpc = fn.fn", New: "{old}; newg.lockspanGuest = callergp.lockspanGuest.forChild()"},
	{Old: "func isSystemGoroutine(gp *g, fixed bool) bool {", New: "{old} if gp.lockspanGuest.own { return true };"},

	// A timer belongs to whoever set it last, and so does the goroutine of a time.AfterFunc.
	{Old: "isSending atomic.Int32", New: "{old}; lockspanGuest lockspanGuest"},
	{Old: "lockInit(&t.mu, lockRankTimer)", New: "{old}; lockspanSetsTimer(t)"},
	{Old: `t.trace("modify")`, New: "{old}; lockspanSetsTimer(t)"},
	{Old: "\n\tf(arg, seq, delay)", New: "\ngetg().lockspanGuest = t.lockspanGuest; f(arg, seq, delay); getg().lockspanGuest = lockspanGuest{}"},

	// Only on Unix. A program that listens for SIGPIPE must not hear of a write of ours.
	{
		Old:      "if c.sigFromUser() || flags&_SigNotify != 0 {",
		New:      "if sig == _SIGPIPE && lockspanInSyscall(gp.m.curg) { return }; {old}",
		Optional: true,
	},

	// A build has one of the last two texts, by whether it has the race detector.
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
func HidesFromRace(arch string) bool {
	_, ok := RaceAssembly["race_"+arch+".s"]
	return ok
}

// RaceAssembly has, by the name of a file of the runtime's, the edit by which the race detector
// passes over the reads and writes of an unseen goroutine.
var RaceAssembly = map[string]Edit{
	"race_amd64.s": {
		Old: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0\n",
		New: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0; CMPB g_lockspanGuest(R14), $0; JNE ret\n",
	},
	"race_arm64.s": {
		Old: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0\n\tload_g\n",
		New: "TEXT\tracecalladdr<>(SB), NOSPLIT, $0-0\n\tload_g; MOVBU g_lockspanGuest(g), R10; CBNZ R10, ret\n",
	},
}
