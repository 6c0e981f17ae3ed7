package patch

import _ "embed"

//go:embed runtime_guests.go.txt
var guestsFile string

// This patch lets the runtime tell lockspan's work from the program's.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{guestsFile},
		Edits: []Edit{
			{Old: "newg.startpc = fn.fn", New: "{old}; newg.lockspanGuest = lockspanGuestOfChild(newg, callergp)"},
			{ // The runtime hides its system goroutines from dumps, profiles and counts.
				Old: "func isSystemGoroutine(gp *g, fixed bool) bool {",
				New: "{old} if gp.lockspanGuest.own { return true };",
			},

			// A timer belongs to whoever set it last, and so does the goroutine of a time.AfterFunc.
			{Old: "isSending atomic.Int32", New: "{old}; lockspanGuest lockspanGuest"},
			{Old: "lockInit(&t.mu, lockRankTimer)", New: "{old}; lockspanSetsTimer(t)"},
			{Old: `t.trace("modify")`, New: "{old}; lockspanSetsTimer(t)"},
			{
				Old: "\n\tf(arg, seq, delay)",
				New: "\ngetg().lockspanGuest = t.lockspanGuest; f(arg, seq, delay); getg().lockspanGuest = lockspanGuest{}",
			},

			{ // The limit of debug.SetMaxStack was chosen for the program's own code.
				Old: "if newsize > maxstacksize ||",
				New: "if newsize > maxstacksize && !gp.lockspanGuest.isAtWork() ||",
			},
			{ // Only on Unix. A program that listens for the signals of a failed write must not hear of ours.
				Old:      "if c.sigFromUser() || flags&_SigNotify != 0 {",
				New:      "if (sig == _SIGPIPE || sig == _SIGXFSZ) && lockspanInSyscall(gp.m.curg) { return }; {old}",
				Optional: true,
			},
		},
	})
}
