package aqs_test

import (
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

// soak selects the longest version of every test.
var soak = testrun.Soak()

func TestMain(m *testing.M) { testrun.Main(m) }

// scaled returns n, or a share of it that suits this run. The race detector
// costs about twenty times as much for each operation and each goroutine.
func scaled(n int) int {
	if testrun.UnderRace || testing.Short() {
		return n / 20
	}
	return n
}

// multitude is how many locks or waits a test of leaks should make.
func multitude() int {
	if soak {
		return scaled(1_000_000)
	}
	return scaled(200_000)
}

// repeats is how often a test of a race between goroutines should try.
func repeats(n int) int {
	if soak {
		n *= 20
	}
	return scaled(n)
}
