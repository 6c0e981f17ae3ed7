//go:build !race

package testrun

// UnderRace says whether the race detector is on.
const UnderRace = false
