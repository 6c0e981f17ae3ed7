package runtimelink

import "testing"

func TestFastIDWorksOnThisGoRelease(t *testing.T) {
	if !Trusted() {
		t.Fatal("goid disagrees with runtime.Stack: update github.com/petermattis/goid")
	}
}

func TestAnIDThatIsOnlyRightByChanceIsNotTrusted(t *testing.T) {
	mine := Goroutine()
	if agreesWithRuntime(func() int64 { return mine }) {
		t.Fatal("a constant passed for a goroutine id")
	}
}

func TestFallbackGivesTheSameID(t *testing.T) {
	want := Goroutine()
	trusted = false
	defer func() { trusted = true }()
	if got := Goroutine(); got != want {
		t.Fatalf("fallback id = %d, want %d", got, want)
	}
}
