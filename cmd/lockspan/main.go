// Command lockspan builds programs with traced locks and reads what they
// report. "lockspan help" lists its subcommands.
//
// # Builds
//
// "lockspan go" runs the go command, whose flags, exit code and signals apply. It works
// with -race, -cover, -tags, -trimpath, -overlay, GOOS, cgo, vendoring, workspaces and
// other toolchains. A -pgo profile is not applied to the standard library. -toolexec,
// -linkshared, plugins, gccgo and -coverpkg of standard packages are errors.
//
// Its builds share nothing with ordinary ones. A change of -exclude, -include or the
// command's version compiles everything anew.
//
// If a lock passes between two packages and only one can be swapped, the error says to
// name both in -exclude. If the program imports package trace or exporters of a version
// that does not compile with the command's, the error says which command to use.
//
// The command carries the library's source, so its checkout can be deleted. It unpacks
// that under "lockspan" in the user's cache directory. If the user cannot write there,
// or another user can, it goes under lockspan-UID in GOCACHE, or else in the temporary
// directory. Every build checks and mends it, so it can be deleted at any time. Where
// Go has no module cache, the library's is kept there too. So is, on Windows, a copy of
// the command called compile.exe: only to a tool's name does Go pass long command lines in a file.
//
// # Dependencies
//
// The library's dependencies come from the module cache or proxy, even if the program's
// are vendored. It is built against the OpenTelemetry that the program links, and the
// rest get private import paths. Their versions were the latest when the command was
// made (internal/build/current.mod), except in these cases:
//
//   - If the program has another release of OpenTelemetry's API, the SDK and exporters
//     are of that release. If it is older, the propagators are those of lockspan's go.mod.
//   - If the library cannot be built against that API, the build warns, and waits are
//     reported without their requests.
//   - If the toolchain is too old for them, the versions are those of lockspan's go.mod,
//     which need Go 1.23.
//   - If they cannot be fetched, the build warns, and takes those of lockspan's go.mod
//     from the module cache.
//
// A binary that came with a warning is linked again by the next build.
//
// "go version -m" and debug.ReadBuildInfo list every module that lockspan links. Where the
// program has another version of one, that is listed both before and after lockspan's, so
// a lookup by path finds the program's.
//
// # Names
//
//	a field                      sql.DB.mu; if embedded, sql.driverConn.Mutex
//	a package's variable         main.registry
//	a local variable             main.run.mu
//	the lock in a wrapper        customer.database.lock, after what holds the wrapper
//	a wrapper's other locks      customer.database.lock.waitersLock
//
// Here a wrapper is a struct around a lock that is called …Mutex, …Lock or the like, or is
// generic over the value that it guards, or has its own Lock and Unlock and no collection.
// Two packages that would give one name get their import paths. Locks of package aqs get
// these names too, and SetName wins.
//
// # The running program
//
// A wait with no request goes through the global provider, or else the program's oldest.
// A provider's Shutdown and ForceFlush first wait up to 1 s for lock spans that are on
// their way. One that the program drops is collected; with Go 1.23, only after its Shutdown.
//
// A program that links the SDK and has made no provider gets a private one at its first
// wait, which sends no metrics and is not made global. A test binary gets none. If the
// program calls Start without WithTracerProvider, all its providers are still followed.
//
// At exit the program's goroutines are stopped, the last log lines are written, and what is
// pending in lockspan's own provider is waited for. A lock.setup line says when LOCKSPAN_EXIT_WAIT
// was too short. A log that is slow to write gets 0.1 s more. If several goroutines exit, the
// first gives the code.
//
// # Migrating
//
// "lockspan migrate" rewrites Mutex, RWMutex, Cond and NewCond, and skips vendor, testdata,
// nested modules and generated files. Unless go.mod requires lockspan already, it adds it
// from where the command came: by its version, or with a replace for a checkout. Once nothing
// imports lockspan, -back restores go.mod, apart from lines that have been changed since.
//
// If the go line has to rise, a godebug line keeps the runtime's behaviour as it was. From
// below 1.22, each turn of a loop gets its own variables.
//
// Replace semaphore.NewWeighted by hand: aqs.NewFairSemaphore keeps its order of service,
// and aqs.NewSemaphore is faster under contention. Without the command installed,
// "go -C ../lockspan/tools run ./migrate [-back] $PWD" does the same as "lockspan migrate".
package main

import (
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/build"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/migrate"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/report"
	"github.com/lockspan/lockspan/internal/source"
)

// command is one subcommand. run gets the arguments after its name and returns
// the exit code.
type command struct {
	name, summary string
	run           func(args []string) int
}

var commands = []command{
	{"go", "build, run, install or test with every lock traced, and no change to the source", build.Go},
	{"migrate", "move a module's source from sync's locks to lockspan's, or back", migrate.Main},
	{"report", "say from logs why requests were slow, and whether a fix has worked", report.Run},
	{"version", "print lockspan's version", printVersion},
}

func main() {
	os.Exit(dispatch(build.Expand(os.Args[1:]), os.Stdout, os.Stderr))
}

func dispatch(args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		usage(stderr)
		return 2
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		usage(stdout)
		return 0
	case build.Command:
		return build.Toolexec(args[1:])
	}
	for _, c := range commands {
		if c.name == args[0] {
			return c.run(args[1:])
		}
	}
	_, _ = fmt.Fprintf(stderr, "lockspan: unknown command %q\n", args[0])
	usage(stderr)
	return 2
}

// printVersion adds a digest of the source, since a build from a checkout may have no version.
func printVersion(args []string) int {
	if len(args) > 0 {
		fmt.Fprintln(os.Stderr, `lockspan version takes no arguments; to see what a program has, use "go version -m"`)
		return 2
	}
	fmt.Printf("lockspan version %s source %s %s %s/%s\n",
		source.Release().Version, source.Digest(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return 0
}

func usage(w io.Writer) {
	_, _ = fmt.Fprint(w, "Usage: lockspan <command> [arguments]\n\n")
	for _, c := range commands {
		_, _ = fmt.Fprintf(w, "  %-8s %s\n", c.name, c.summary)
	}
}
