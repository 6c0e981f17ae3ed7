package trace

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
	"github.com/lockspan/lockspan/trace/internal/hang"
)

// The collector's work follows change. It visits the lively locks whenever a job is due, and those
// that rest only as often as that job's share of a processor allows. With a few of them that is
// every time, and with a hundred thousand it is about once a minute.
var (
	// atRest is for each job that nothing has prompted.
	atRest = hang.Share{OneIn: 500, Burst: 20 * time.Millisecond}

	// onChange is for the watchdog when it has a reason. A hang takes a few surveys to report,
	// and those must not be long in coming even if the process is short of CPU.
	onChange = hang.Share{OneIn: 20, Burst: time.Second, LongestPause: time.Second}

	forChains  = hang.Share{OneIn: 50, Burst: 200 * time.Millisecond}
	forGlances = hang.Share{OneIn: 50}
)

// inTurn runs a job on all locks if its duty allows, and otherwise on the lively ones.
func inTurn(duty *hang.Duty, share hang.Share, job func(capture.Scope)) {
	began := clock.Now()
	if !duty.Allows(began) {
		job(capture.Lively)
		return
	}
	job(capture.All)
	duty.Spend(began, share)
}
