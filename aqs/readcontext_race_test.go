//go:build race

package aqs_test

import "testing"

func TestWriteUnderRLockContextIsReported(t *testing.T) {
	eachReadWriteWithAndWithoutHooks(t, func(t *testing.T, rw rwLock) {
		write := writeUnder(readSide{rw}, waitingWays[3])
		wantRaceOnGuarded(t, func() { inTurn(write, write) })
	})
}
