package patch

import _ "embed"

var (
	//go:embed runtime_timeline.go.txt
	timelineFile string

	//go:embed runtime_intervals.go.txt
	intervalsFile string
)

// This patch keeps a timeline for each goroutine: when it ran, what it waited for, and who woke it.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{timelineFile, intervalsFile},
		Edits: []Edit{
			{Old: "newg.startpc = fn.fn", New: "{old}; newg.lockspanTime = lockspanTimeOfChild(callergp)"},

			// The clock moves with sysmon, and while that sleeps, whenever a processor wakes.
			{Old: "if retake(now) != 0 {", New: "lockspanTick(now); {old}"},
			{Old: "noteclear(&sched.sysmonnote)", New: "{old}; lockspanTick(nanotime())"},
			{Old: "sched.npidle.Add(-1)", New: "{old}; if sched.sysmonwait.Load() { lockspanTick(now) }"},

			// A goroutine that is running at a tick is sampled at its next call.
			{Old: "pd := &pp.sysmontick", New: "{old}; lockspanAskForSample(pp)"},
			{Old: "if gp.preemptShrink {", New: "if !gp.preempt && !gp.preemptStop { lockspanSampleAndGoOn(gp) }; {old}"},

			// It stops, is woken, and runs again.
			{Old: "func dropg() {", New: "{old} lockspanStops(getg().m.curg);"},
			{Old: "func goready(gp *g, traceskip int) {", New: "{old} if lockspanTicked(gp.lockspanTime.stopped) { lockspanWakes(gp) };"},
			{
				Old: "if gp.bubble != nil {\n\t\tsystemstack(func() {\n\t\t\tgp.bubble.changegstatus",
				New: "if oldval == _Gwaiting && newval == _Grunnable { gp.lockspanTime.wake() }; {old}",
			},
			{Old: "gp.syncSafePoint = false", New: "preempted := gp.syncSafePoint || gp.asyncSafePoint; {old}"},
			{
				Old: "gogo(&gp.sched)\n}\n\n// Finds a runnable goroutine",
				New: "if gp.lockspanTime.hasLap() { lockspanResumes(gp, preempted) }; {old}",
			},

			// A system call never stops it, unless it loses its processor.
			{Old: "func reentersyscall(pc, sp, bp uintptr) {", New: "{old} getg().lockspanTime.stop();"},
			{
				Old: "pp.syscalltick++\n\n\t\t// Garbage collector isn't running",
				New: "gp.lockspanTime.wake(); if gp.lockspanTime.hasLap() { systemstack(lockspanLeavesSyscall) }; {old}",
			},

			// Coroutines take turns without the scheduler, and so share one timeline.
			{Old: "func coroswitch_m(gp *g) {", New: "{old} sharedTime := gp.lockspanTime;"},
			{Old: "setGNoWB(&mp.curg, gnext)", New: "{old}; gnext.lockspanTime = sharedTime"},
		},
	})
}
