package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"

	"example.com/corpus/twin"
)

func (cases) CountsItsGoroutines() {
	twin.Wait()
	twin.Settle()
	dump := make([]byte, 1<<20)
	dump = dump[:runtime.Stack(dump, true)]
	fmt.Println(runtime.NumGoroutine(), pprof.Lookup("goroutine").Count(), bytes.Count(dump, []byte("\ngoroutine ")))
}

func (cases) KeepsItsProfilerLabels() {
	pprof.Do(context.Background(), pprof.Labels("tenant", "acme"), func(context.Context) {
		twin.Wait()
		var profile strings.Builder
		twin.Check(pprof.Lookup("goroutine").WriteTo(&profile, 1))
		fmt.Println(strings.Contains(profile.String(), `# labels: {"tenant":"acme"}`))
	})
}

var environment = os.Environ()

func (cases) KeepsItsGlobals() {
	twin.Wait()
	twin.Settle()
	flags := 0
	flag.VisitAll(func(*flag.Flag) { flags++ })
	fmt.Println("flags", flags, "log", log.Flags(), log.Writer() == os.Stderr)
	fmt.Println("environment", slices.Equal(slices.Sorted(slices.Values(environment)), slices.Sorted(slices.Values(os.Environ()))))
	fmt.Println("profiling", runtime.SetMutexProfileFraction(-1), len(pprof.Profiles()))
}

func (cases) LimitsItsStacks() {
	debug.SetMaxStack(4 << 10)
	twin.Wait()
	twin.Settle()
	println("alive") // package fmt needs more
}

func (cases) DropsItsArgumentsInAnInit() {
	twin.Wait()
	fmt.Println(len(os.Args))
}
