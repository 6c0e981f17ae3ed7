package trace_test

import (
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

// soak selects the longest version of every test.
var soak = testrun.Soak()

// underRace is set when the race detector is on.
var underRace bool

func TestMain(m *testing.M) { testrun.Main(m) }

// scaled returns n, or a share of it that suits the race detector's pace.
func scaled(n int) int {
	if !soak && (underRace || testing.Short()) {
		return n / 20
	}
	return n
}

// skipUnderRace is for a test that means nothing at a smaller size.
func skipUnderRace(t *testing.T) {
	if underRace && !soak {
		t.Skip("too slow under the race detector; LOCKSPAN_SOAK=1 runs it")
	}
}
