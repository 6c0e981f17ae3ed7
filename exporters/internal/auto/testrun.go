package auto

import (
	"fmt"
	"os"
	"strings"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/internal/built"
)

// prepareTest has the locking of the process judged, whoever starts its observers.
func (s *starter) prepareTest() {
	seed, err := built.ParseSeed(os.Getenv(built.ShakeVariable))
	if err != nil {
		complain(fmt.Errorf("lockspan: %s is ignored: %w", built.ShakeVariable, err))
	}
	built.StartJudging(built.Rules{Accepted: strings.Split(accepted, "\n"), Shake: seed, Restart: s.start})
	aqs.SetDetail(aqs.DetailAll)
	if os.Getenv("LOCKSPAN_LOG_LEVEL") == "" { // tests wait for locks on purpose
		s.options = append(s.options, settings.Unchecked(settings.DiscardLog))
	}
	pipeline.AfterEachShutdown(func(p *pipeline.Pipeline) {
		if p != s.ours.Load() && !s.exiting.Load() {
			s.start() // a test has finished with its own
		}
	})
}
