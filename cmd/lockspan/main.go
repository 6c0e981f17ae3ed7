// Command lockspan builds programs with traced locks and reads what they
// report. "lockspan help" lists its subcommands.
package main

import (
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/gocmd"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/library"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/migrate"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/report"
	"github.com/lockspan/lockspan/cmd/lockspan/internal/toolexec"
)

// command is one subcommand. run gets the arguments after its name and returns
// the exit code.
type command struct {
	name, summary string
	run           func(args []string) int
}

var commands = []command{
	{"go", "build, run, install or test with every lock traced, and no change to the source", gocmd.Main},
	{"migrate", "move a module's source from sync's locks to lockspan's, or back", migrate.Main},
	{"report", "say from logs which locks, code and requests did the waiting", report.Run},
	{"version", "print lockspan's version", printVersion},
}

func main() {
	os.Exit(dispatch(os.Args[1:], os.Stdout, os.Stderr))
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
	case toolexec.Command:
		return toolexec.Main(args[1:])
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
	fmt.Printf("lockspan version %s source %s %s %s/%s\n", library.Release().Version, library.Digest(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return 0
}

func usage(w io.Writer) {
	_, _ = fmt.Fprint(w, "Usage: lockspan <command> [arguments]\n\n")
	for _, c := range commands {
		_, _ = fmt.Fprintf(w, "  %-8s %s\n", c.name, c.summary)
	}
}
