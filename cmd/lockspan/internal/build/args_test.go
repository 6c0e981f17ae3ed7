package build

import (
	"fmt"
	"strings"
	"testing"
)

func TestOurFlagsAreTakenAndTheRestPassesThrough(t *testing.T) {
	for line, want := range map[string]string{
		"-v -exclude a,b build -o x ./p":            "build [-o x ./p] packages [./p] explain true exclude [a b] accept []",
		"build -v --exclude=a ./p ./q":              "build [-v ./p ./q] packages [./p ./q] explain true exclude [a] accept []",
		"run -tags x ./p -exclude=theirs arg":       "run [-tags x ./p -exclude=theirs arg] packages [./p] explain false exclude [] accept []",
		"run a.go b.go c":                           "run [a.go b.go c] packages [a.go b.go] explain false exclude [] accept []",
		"test -v -accept a,b -run X ./p -count 1":   "test [-v -run X ./p -count 1] packages [./p] explain false exclude [] accept [a,b]",
		"test ./p -exclude theirs":                  "test [./p -exclude theirs] packages [./p] explain false exclude [] accept []",
		"test -own value -args -accept x":           "test [-own value -args -accept x] packages [] explain false exclude [] accept []",
		"-C dir build -ldflags -exclude=not-ours .": "build [-ldflags -exclude=not-ours .] packages [.] explain false exclude [] accept []",
	} {
		in, err := parse(strings.Fields(line))
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if got := fmt.Sprint(in.verb, " ", in.args, " packages ", in.packages, " explain ", in.explain, " exclude ", in.exclude, " accept ", in.accept); got != want {
			t.Errorf("%s:\n got %s\nwant %s", line, got, want)
		}
	}
}

func TestShakeTakesASeedOrNone(t *testing.T) {
	for line, want := range map[string]string{"test -shake ./p": "true", "test -shake=7 ./p": "7", "test -shake 7 ./p": "7", "-shake test ./p": "true"} {
		if in, err := parse(strings.Fields(line)); err != nil || in.shake != want || fmt.Sprint(in.args) != "[./p]" {
			t.Errorf("%s: %+v, %v", line, in, err)
		}
	}
}

func TestABadLineSaysWhatIsWrong(t *testing.T) {
	for line, want := range map[string]string{"-race build": "-race is not one of lockspan's", "build -exclude": "needs a value"} {
		if _, err := parse(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", line, err)
		}
	}
}

func TestTheLibraryIsBuiltWithTheFlagsThatReachTheStandardLibrary(t *testing.T) {
	in, _ := parse([]string{"test", "./p", "-race", "-gcflags", "-m=2", "-gcflags=./...=-N", "-tags=a,b", "-mod=vendor"})
	flags, tags, err := forLibrary(append(parseGOFLAGS(`-trimpath '-gcflags=all=-N -l' -tags=overridden`), in.flags...))
	if got, want := fmt.Sprintf("%q %q %v", flags, tags, err), `["-trimpath=true" "-gcflags=all=-N -l" "-race=true"] ["a" "b"] <nil>`; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
	for _, s := range []setting{{"toolexec", "otelc"}, {"buildmode", "plugin"}, {"compiler", "gccgo"}} {
		if _, _, err := forLibrary([]setting{s}); err == nil || !strings.Contains(err.Error(), s.name) {
			t.Errorf("%v: %v", s, err)
		}
	}
}
