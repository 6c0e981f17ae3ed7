package patch

import _ "embed"

//go:embed exit.go.txt
var exitFile string

// exit gives lockspan its last word, when the program exits or all its goroutines are asleep.
var exit = Patch{Files: []string{exitFile}, Edits: []Edit{
	{Old: "exithook.Run(code)", New: "{old}; lockspanExiting(code)"},
	{Old: "return isSystemGoroutine(gp, true)", New: "return lockspanMayRun(gp)"},
	{Old: "if sched.disable.user == !enable {", New: "if sched.disable.user == !enable || lockspanExit.begun.Load() {"},
	{Old: "func fatalpanic(msgs *_panic) {", New: "{old} if lockspanExit.begun.Load() { lockspanPanics() };"},
	{Old: "func (t gcTrigger) test() bool {", New: "{old} if lockspanExit.begun.Load() && t.kind != gcTriggerCycle { return false };"},
	{ // Only on Unix.
		Old:      "if flags&_SigKill != 0 {\n\t\tdieFromSignal(sig)",
		New:      "if flags&_SigKill != 0 || flags&_SigThrow != 0 && c.sigFromUser() { lockspanKeepExitCode() }; {old}",
		Optional: true,
	},

	// Here sysmon holds the scheduler's lock, and is about to sleep.
	{Old: "syscallWake := false", New: "if lockspanCheckDead() { continue }; {old}"},
}}
