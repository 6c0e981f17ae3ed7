package patch

import _ "embed"

//go:embed runtime_exit.go.txt
var exitFile string

// This patch runs lockspan's exit hook, when the program exits or all its goroutines are asleep.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{exitFile},
		Edits: []Edit{
			{Old: "exithook.Run(code)", New: "{old}; lockspanExiting(code)"},
			{ // The scheduler asks this while the program's goroutines are stopped.
				Old: "return isSystemGoroutine(gp, true)",
				New: "return lockspanMayRun(gp)",
			},
			{ // The end of a garbage collection must not start them again.
				Old: "if sched.disable.user == !enable {",
				New: "if sched.disable.user == !enable || lockspanExit.begun.Load() {",
			},
			{ // During an exit, no collection starts unless it is asked for.
				Old: "func (t gcTrigger) test() bool {",
				New: "{old} if lockspanExit.begun.Load() && t.kind != gcTriggerCycle { return false };",
			},
			{ // A panic during an exit must not change the exit code.
				Old: "func fatalpanic(msgs *_panic) {",
				New: "{old} if lockspanExit.begun.Load() { lockspanPanics() };",
			},
			{ // Nor must a signal. Only on Unix.
				Old:      "if flags&_SigKill != 0 {\n\t\tdieFromSignal(sig)",
				New:      "if flags&_SigKill != 0 || flags&_SigThrow != 0 && c.sigFromUser() { lockspanExitNow() }; {old}",
				Optional: true,
			},
			{ // Here sysmon holds the scheduler's lock, and is about to sleep.
				Old: "syscallWake := false",
				New: "if lockspanCheckDead() { continue }; {old}",
			},

			// Under GODEBUG=schedtrace sysmon must not sleep, but it must still come that far.
			{Old: "if debug.schedtrace <= 0 && (", New: "if ("},
			{
				Old: "next > now {\n\t\t\t\t\tsched.sysmonwait.Store(true)",
				New: "debug.schedtrace <= 0 && {old}",
			},
		},
	})
}
