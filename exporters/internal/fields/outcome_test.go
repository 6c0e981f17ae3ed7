package fields

import (
	"context"
	"io"
	"testing"

	"github.com/lockspan/lockspan/internal/probe"
)

func TestOutcomeSaysWhatEndedAWait(t *testing.T) {
	for err, want := range map[error]string{
		nil:                      "acquired",
		context.DeadlineExceeded: "timeout",
		context.Canceled:         "cancelled",
		probe.ErrPanicked:        "panic",
		io.EOF:                   "failed",
	} {
		if got := OutcomeOf(err); got != want {
			t.Errorf("%v: got %q, want %q", err, got, want)
		}
	}
}
