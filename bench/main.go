// Command bench measures lockspan beside its peers and compares them with
// benchstat. Each round runs every case once, a peer right next to ours, so that
// a change in the machine's speed hits both.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// columns puts the peer first, which makes it the base of each comparison.
const columns = "/impl@(sync xsync rbmutex sdk sdk-and-idle go-deadlock channel command off on detail-all span-per-lock)"

// programsVariable names a directory in which the programs that a benchmark builds last
// from round to round.
const programsVariable = "BENCH_PROGRAMS"

func main() {
	rounds := flag.Int("rounds", 10, "how many times to run each case")
	length := flag.Duration("time", 200*time.Millisecond, "how long to run a case for")
	pattern := flag.String("bench", ".", "which benchmarks to run, as for go test")
	keep := flag.String("out", "", "a file in which to keep the raw results")
	flag.Parse()
	if err := run(*rounds, *length, *pattern, *keep); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(rounds int, length time.Duration, pattern, results string) (err error) {
	if rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if results == "" {
		results = filepath.Join(dir, "results")
	}
	out, err := os.Create(results)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()

	if err := os.Setenv(programsVariable, dir); err != nil {
		return err
	}
	binary := filepath.Join(dir, "bench.exe")
	if err := command(os.Stderr, "go", "test", "-c", "-o", binary); err != nil {
		return err
	}
	for round := range rounds {
		fmt.Fprintf(os.Stderr, "round %d of %d\n", round+1, rounds)
		if err := command(out, binary, "-test.run=^$", "-test.bench="+pattern, "-test.benchtime="+length.String()); err != nil {
			text, _ := os.ReadFile(results)
			return fmt.Errorf("%w\n%s", err, text)
		}
	}
	return command(os.Stdout, "go", "tool", "benchstat", "-table", ".name", "-row", "/case", "-col", columns, results)
}

func command(stdout *os.File, name string, args ...string) error {
	cmd := exec.Command(name, args...)
	cmd.Stdout = stdout
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	return nil
}
