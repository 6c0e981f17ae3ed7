package trace_test

import (
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

// soak selects the longest version of every test.
var soak = testrun.Soak()

func TestMain(m *testing.M) { testrun.Main(m) }

// scaled returns n for a soak, and otherwise a share of it that suits the pace of the build.
func scaled(n int) int {
	switch {
	case soak:
		return n
	case testrun.UnderRace || testing.Short():
		return n / 20
	}
	return n / 5
}

// onlyInSoak is for a slow test that means nothing at a smaller size, and seldom breaks.
func onlyInSoak(t *testing.T) {
	if !soak {
		t.Skip("slow; LOCKSPAN_SOAK=1 runs it")
	}
}
