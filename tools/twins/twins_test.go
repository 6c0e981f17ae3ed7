package twins

import (
	"strings"
	"sync"
	"testing"
)

// atOnce is more than the machine's cores, because most cases sleep.
const atOnce = 6

// compare runs each case of a pair under each setting, and gives the plain build's outcome to
// check.
func compare(t *testing.T, p pair, settings []setting, check func(t *testing.T, name string, plain outcome)) {
	list, _ := run(t, p.plain, "", noSettings)
	names := strings.Fields(list.stderr)
	if len(names) == 0 {
		t.Fatal("no cases:", list)
	}
	var running sync.WaitGroup
	turns := make(chan struct{}, atOnce)
	for _, name := range names {
		for _, s := range settings {
			turns <- struct{}{}
			running.Go(func() {
				defer func() { <-turns }()
				t.Run(name+"/"+s.name, func(t *testing.T) {
					plain, _ := run(t, p.plain, name, s)
					watched, _ := run(t, p.watched, name, s)
					if plain != watched {
						t.Errorf("plain: %v\nwatched: %v", plain, watched)
					}
					check(t, name, plain)
				})
			})
		}
	}
	running.Wait()
}

// showsSomething refuses a case that both builds would pass by doing nothing, or by being broken.
func showsSomething(t *testing.T, _ string, plain outcome) {
	if plain.stdout+plain.stderr == "" || strings.Contains(plain.stderr, "broken case") {
		t.Errorf("the case shows nothing, or is broken: %v", plain)
	}
}

func TestAProgram(t *testing.T) {
	for _, program := range []string{"bare", "api", "sdk"} {
		t.Run(program, func(t *testing.T) {
			p := build(t, "build", "./"+program)
			if _, log := run(t, p.watched, "Waits", noSettings); !strings.Contains(log, `"lock.wait"`) {
				t.Errorf("the watched build does not watch:\n%s", log)
			}
			compare(t, p, allSettings(t), showsSomething)
		})
	}
}

// The tag leaves out a part of gin that is slow to compile.
func TestServersAndTheirClients(t *testing.T) {
	compare(t, build(t, "build", "-tags", "nomsgpack", "./servers"), allSettings(t), showsSomething)
}

// The variables that turn on gRPC's log are meant for the program's copy of it.
func TestGRPCsLogIsTheProgramsAlone(t *testing.T) {
	verbose := setting{"verbose", []string{
		"GRPC_GO_LOG_SEVERITY_LEVEL=info",
		"OTEL_EXPORTER_OTLP_PROTOCOL=grpc",
		"OTEL_EXPORTER_OTLP_ENDPOINT=" + deadCollector(t),
	}}
	for _, program := range []string{"bare", "sdk"} {
		p := build(t, "build", "./"+program)
		plain, _ := run(t, p.plain, "Waits", verbose)
		watched, _ := run(t, p.watched, "Waits", verbose)
		if plain != watched {
			t.Errorf("%s\nplain: %v\nwatched: %v", program, plain, watched)
		}
		showsSomething(t, program, plain)
	}
}

// An export over gRPC that finds nobody is tried again after a random time.
func TestARetriedExportDrawsNoNumberOfThePrograms(t *testing.T) {
	retried := setting{"retried", []string{
		"OTEL_EXPORTER_OTLP_PROTOCOL=grpc",
		"OTEL_EXPORTER_OTLP_ENDPOINT=" + deadCollector(t),
	}}
	p := build(t, "build", "./api")
	plain, _ := run(t, p.plain, "KeepsItsSeededRandomNumbers", retried)
	watched, _ := run(t, p.watched, "KeepsItsSeededRandomNumbers", retried)
	if plain != watched {
		t.Errorf("plain: %v\nwatched: %v", plain, watched)
	}
	showsSomething(t, "api", plain)
}

// racesAsNamed shows that the detector is at work, and that a case is what its name says.
func racesAsNamed(t *testing.T, name string, plain outcome) {
	if racy := strings.HasPrefix(name, "Racy"); racy != (plain.races != "") {
		t.Errorf("plain: %v", plain)
	}
}

// With -trimpath, this shares its build of the standard library with the command's tests.
func TestRacesInAProgram(t *testing.T) {
	compare(t, build(t, "build", "-race", "-trimpath", "./race"), allSettings(t), racesAsNamed)
}

func TestRacesInATest(t *testing.T) {
	shaken := setting{"shaken", []string{"LOCKSPAN_SHAKE=1"}}
	compare(t, build(t, "test", "-c", "-race", "-trimpath", "./race"), []setting{noSettings, shaken}, racesAsNamed)
}

func TestATest(t *testing.T) {
	compare(t, build(t, "test", "-c", "./tested"), []setting{noSettings}, showsSomething)
}
