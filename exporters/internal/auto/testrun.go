package auto

import (
	"fmt"
	"os"
	"syscall"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/auto/verdict"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/internal/built"
)

// prepareTest has every pipeline of the process judge the order of its locks.
func (s *starter) prepareTest() {
	s.verdict = verdict.New(accepted, os.Stderr, failTest)
	aqs.SetDetail(aqs.DetailAll)
	built.OrderByDeclaration.Store(true)
	if os.Getenv("LOCKSPAN_LOG_LEVEL") == "" { // tests wait for locks on purpose
		s.options = append(s.options, pipeline.WithoutLog())
	}
	pipeline.SetStanding(pipeline.Standing{
		Judge: s.verdict.Sink(),
		AfterShutdown: func(p *pipeline.Pipeline) {
			if p != s.ours.Load() && !s.exiting.Load() {
				s.start() // a test has finished with its own
			}
		},
	})
}

// failTest does not call os.Exit, since that may be its caller.
func failTest() {
	fmt.Fprintln(os.Stderr, "FAIL: lockspan found the locking faults above")
	syscall.Exit(1)
}
