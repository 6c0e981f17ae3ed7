package built

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
)

// Judge decides whether the locking of a test binary fails it. The patched package testing calls
// Begins, TimesOut and Ran, and the exit hook calls the other two.
type Judge interface {
	// Begins is called on a test's own goroutine, and so is ends, after the test's
	// subtests and clean-up and before its result is printed.
	Begins(t Test) (ends func())

	// TimesOut comes before Go's dump of all goroutines.
	TimesOut()

	// Ran is called after the last test, unless there is a TestMain, which may have more to do.
	Ran()

	// Asleep comes before the crash of a process whose goroutines are all asleep.
	Asleep()

	// Exits reports whether any fault was found. The program's goroutines have stopped.
	Exits() (failed bool)
}

// Test is one run of a test or subtest. The patch to package testing implements it.
type Test interface {
	Name() string

	// Print writes text at once, as this test's output.
	Print(text string)

	// Fail marks a test that is still running, and those around it.
	Fail()

	// GiveUp prints the log and the failure of a test that will never end.
	GiveUp()

	// Overrule prints a report, which may be empty, and the failure of a test that has ended.
	Overrule(report string)
}

// Rules is what a Judge is given.
type Rules struct {
	Accepted []string // cycles, each as the names of its locks with commas between
	Shake    uint64   // the seed from which -shake draws its delays, or 0 for none
	Restart  func()   // starts an observer, when none is running
}

// ShakeVariable carries the flag -shake to the test binaries.
const ShakeVariable = "LOCKSPAN_SHAKE"

// ParseSeed reads a value of that flag. It draws a seed for "on", and gives 0 for "off".
func ParseSeed(value string) (uint64, error) {
	switch value {
	case "", "off", "false":
		return 0, nil
	case "on", "true":
		return 1 + rand.Uint64N(999_999_999), nil
	}
	seed, err := strconv.ParseUint(value, 10, 64)
	if err != nil || seed == 0 {
		return 0, fmt.Errorf("%q is not on, off or a positive whole number", value)
	}
	return seed, nil
}

// Judges is set by package trace, which this package cannot import. It is an interface and not a
// func, because the linker drops a method that nobody calls. So a program that only uses the
// library has no Judge in it.
var Judges interface{ NewJudge(Rules) Judge }

var judge atomic.Pointer[Judge]

// StartJudging is for a test binary, before its first observer starts.
func StartJudging(r Rules) {
	j := Judges.NewJudge(r)
	judge.Store(&j)
}

// Judging returns the Judge, or nil.
func Judging() Judge {
	if j := judge.Load(); j != nil {
		return *j
	}
	return nil
}
