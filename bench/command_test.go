package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// BenchmarkBoundedQueue runs ./queue as built by the go command and by lockspan's. An
// operation is an item put and taken.
func BenchmarkBoundedQueue(b *testing.B) {
	dir := programsDir(b)
	for _, c := range []struct {
		wake            string
		capacity, pairs int
	}{
		{"broadcast", 1, 1}, {"broadcast", 16, 1}, {"broadcast", 16, 4}, {"broadcast", 1024, 4},
		{"signal", 1, 1}, {"signal", 16, 4},
	} {
		for _, impl := range []string{"sync", "command"} {
			b.Run(fmt.Sprintf("case=%s,%d,%dx%[3]d/impl=%s", c.wake, c.capacity, c.pairs, impl), func(b *testing.B) {
				log, err := timeProgram(b, build(b, dir, "queue", impl), "-wake", c.wake, "-capacity", fmt.Sprint(c.capacity), "-pairs", fmt.Sprint(c.pairs))
				if err != nil {
					b.Fatalf("%v\n%s", err, log)
				}
				if impl == "command" && !strings.Contains(log, `"lock.name":"main.queue.mu"`) {
					b.Fatalf("the queue's lock was not observed:\n%s", log)
				}
			})
		}
	}
}

// BenchmarkIdleLock does the same with ./idle. An operation is a lock and an unlock.
func BenchmarkIdleLock(b *testing.B) {
	for _, lock := range []string{"Mutex", "RWMutex-read", "RWMutex-write"} {
		bothWays(b, lock, "idle", lock)
	}
}

// BenchmarkMixedReads does the same with ./mixed. An operation is a read or a write.
func BenchmarkMixedReads(b *testing.B) {
	for _, percent := range []string{"0", "1", "10", "50"} {
		bothWays(b, percent+"%writes", "mixed", "-writes", percent)
	}
}

// BenchmarkChannels does the same with ./channels. An operation is a round trip, or the hold of a token.
func BenchmarkChannels(b *testing.B) {
	for _, shape := range []string{"ping-pong", "tokens"} {
		bothWays(b, shape, "channels", "-shape", shape)
		bothWays(b, shape+",timers", "channels", "-shape", shape, "-timers")
		bothWays(b, shape+",timers,in-request", "channels", "-shape", shape, "-timers", "-request")
	}
}

// bothWays runs a case in both builds of a program, which must make a wait that an observer logs.
func bothWays(b *testing.B, name, program string, args ...string) {
	dir := programsDir(b)
	for _, impl := range []string{"sync", "command"} {
		b.Run("case="+name+"/impl="+impl, func(b *testing.B) {
			log, err := timeProgram(b, build(b, dir, program, impl), args...)
			if err != nil {
				b.Fatalf("%v\n%s", err, log)
			}
			if impl == "command" && !strings.Contains(log, `"lock.wait"`) {
				b.Fatalf("nothing was observed:\n%s", log)
			}
		})
	}
}

// BenchmarkIdleGate does the same with ./pool. BENCH_POSTGRES adds a real query, and is a
// connection string.
func BenchmarkIdleGate(b *testing.B) {
	dir := programsDir(b)
	cases := map[string][]string{"query": {"query"}, "semaphore": {"semaphore"}, "new-once": {"new-once"}, "done-once": {"done-once"}}
	if database := os.Getenv("BENCH_POSTGRES"); database != "" {
		cases["postgres"] = []string{"query", database}
	}
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		for _, impl := range []string{"sync", "command"} {
			b.Run("case="+name+"/impl="+impl, func(b *testing.B) {
				if log, err := timeProgram(b, build(b, dir, "pool", impl), cases[name]...); err != nil {
					b.Fatalf("%v\n%s", err, log)
				}
			})
		}
	}
}

// BenchmarkSaturatedGate does the same with ./saturated. An operation is a hold of 1 ms.
func BenchmarkSaturatedGate(b *testing.B) {
	dir := programsDir(b)
	for _, gate := range []string{"pool", "semaphore"} {
		for _, c := range []struct{ size, users int }{{20, 200}, {100, 1000}, {500, 2000}} {
			for _, impl := range []string{"sync", "command"} {
				b.Run(fmt.Sprintf("case=%s,%d/impl=%s", gate, c.size, impl), func(b *testing.B) {
					program := build(b, dir, "saturated", impl)
					log, err := timeProgram(b, program, "-gate", gate, "-size", fmt.Sprint(c.size), "-users", fmt.Sprint(c.users))
					if err != nil {
						b.Fatalf("%v\n%s", err, log)
					}
					if impl == "command" && !strings.Contains(log, `"lock.holder.function":"main.use`) {
						b.Fatalf("the holders were not blamed:\n%s", log)
					}
				})
			}
		}
	}
}

func programsDir(b *testing.B) string {
	if dir := os.Getenv(programsVariable); dir != "" {
		return dir
	}
	return b.TempDir()
}

// build returns a program of this module's. It is left until a case needs that, since
// lockspan's first build compiles the standard library anew.
func build(b *testing.B, dir, name, impl string) string {
	program, lockspan := filepath.Join(dir, name+"-"+impl+".exe"), filepath.Join(dir, "lockspan.exe")
	_, err := os.Stat(program)
	switch {
	case err == nil:
	case impl == "sync":
		err = command(os.Stderr, "go", "build", "-o", program, "./"+name)
	default:
		if err = command(os.Stderr, "go", "-C", "..", "build", "-o", lockspan, "./cmd/lockspan"); err == nil {
			err = command(os.Stderr, lockspan, "go", "build", "-o", program, "./"+name)
		}
	}
	if err != nil {
		b.Fatal(err)
	}
	return program
}

// timeProgram times b.N operations, without the program's start and exit.
func timeProgram(b *testing.B, program string, args ...string) (log string, err error) {
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stderr = &stderr
	// Without these, the program has the settings that a service has by default.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "LOCKSPAN_") || strings.HasPrefix(entry, "OTEL_")
	})
	in, err := cmd.StdinPipe()
	if err != nil {
		return "", err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", err
	}
	_, readyErr := fmt.Fscanf(out, "ready\n")
	b.ResetTimer()
	_, startErr := fmt.Fprintln(in, b.N)
	_, doneErr := fmt.Fscanf(out, "done\n")
	b.StopTimer()
	err = errors.Join(readyErr, startErr, doneErr, cmd.Wait())
	return stderr.String(), err
}
