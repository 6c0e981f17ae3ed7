package trace

import (
	"time"

	"github.com/lockspan/lockspan/internal/clock"
	"github.com/lockspan/lockspan/trace/internal/capture"
)

// pace has the share of a processor that each of the collector's jobs may take.
//
// The collector's work follows change. It visits the active locks whenever a job is due, and the
// quiet ones only as often as that job's share allows. With a few quiet locks that is every time,
// and with a hundred thousand it is about once a minute.
type pace struct {
	sweeps clock.DutyCycle // taking the tallies of all locks
	chains clock.DutyCycle // finding what the holders behind ended waits are waiting for now

	// Reading timelines, for slow requests and for what holders were doing.
	requests, activities clock.DutyCycle

	// The watchdog's checks, without a reason and with one.
	routineChecks, promptChecks clock.DutyCycle
}

func newPace() pace {
	unprompted := clock.DutyCycle{OneIn: 500, Burst: 20 * time.Millisecond}
	return pace{
		sweeps:        unprompted,
		chains:        clock.DutyCycle{OneIn: 50, Burst: 200 * time.Millisecond},
		requests:      clock.DutyCycle{OneIn: 20, Burst: 500 * time.Millisecond},
		activities:    clock.DutyCycle{OneIn: 50, Burst: 200 * time.Millisecond},
		routineChecks: unprompted,

		// A hang takes a few checks to report, and those must come soon even if the process is short of CPU.
		promptChecks: clock.DutyCycle{OneIn: 20, Burst: time.Second, MaxPause: time.Second},
	}
}

// inTurn runs a job on all locks if its duty cycle allows, and otherwise on the active ones.
func inTurn(duty *clock.DutyCycle, job func(capture.Scope)) {
	began := clock.Now()
	if !duty.Allows(began) {
		job(capture.Active)
		return
	}
	job(capture.All)
	duty.Spend(began)
}
