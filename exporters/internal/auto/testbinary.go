package auto

import (
	"fmt"
	"os"
	"strings"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/internal/built"
)

// prepareTest has the locking of a test binary judged, whoever starts its observers.
func (s *starter) prepareTest() {
	seed, err := built.ParseSeed(os.Getenv(built.ShakeVariable))
	if err != nil {
		stdio.Complain(fmt.Sprintf("lockspan: %s is ignored: %v", built.ShakeVariable, err))
	}
	built.StartJudging(built.Rules{Accepted: strings.Split(accepted, "\n"), Shake: seed, Restart: s.start})
	aqs.SetDetail(aqs.DetailAll)
	if os.Getenv(settings.LogLevelVariable) == "" { // tests wait for locks on purpose
		s.options = append(s.options, settings.Unchecked(settings.DiscardLog))
	}
	pipeline.AfterEachShutdown(s.takeOverFrom)
}

// takeOverFrom observes again once a test has shut down a pipeline of its own. The
// automatic one is shut down only to make way for such a pipeline.
func (s *starter) takeOverFrom(stopped *pipeline.Pipeline) {
	if stopped != s.latest.Load() && !s.exiting.Load() {
		s.start()
	}
}
