// Watched does what a program can that would notice being watched.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/metrics"
	"runtime/pprof"
	"strings"
	"sync"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	"example.com/app/contend"
)

var tracer = sdktrace.NewTracerProvider().Tracer("host")

// None of the wrappers has a lock's kind of name.
type vault struct{ mu sync.Mutex }

func (v *vault) enter() { v.mu.Lock() }
func (v *vault) leave() { v.mu.Unlock() }

func (v *vault) do(f func()) {
	v.enter()
	defer v.leave()
	f()
}

func (v *vault) audit(meanwhile func()) {
	v.do(func() {
		_, _ = io.WriteString(io.Discard, "audited")
		meanwhile()
	})
}

func (v *vault) count() { v.enter(); v.leave() }

func awaitInput() {
	_, _ = io.Copy(io.Discard, os.Stdin)
}

// pauses counts the times that the world was stopped, other than by the collector.
func pauses() (n uint64) {
	sample := []metrics.Sample{{Name: "/sched/pauses/total/other:seconds"}}
	metrics.Read(sample)
	for _, count := range sample[0].Value.Float64Histogram().Counts {
		n += count
	}
	return n
}

func main() {
	switch os.Args[1] {
	case "labels": // the goroutine has labels that are not its context's, and then none
		for _, labels := range []context.Context{pprof.WithLabels(context.Background(), pprof.Labels("tenant", "acme")), context.Background()} {
			pprof.SetGoroutineLabels(labels)
			_, span := tracer.Start(context.Background(), "request")
			var profile strings.Builder
			_ = pprof.Lookup("goroutine").WriteTo(&profile, 1)
			for _, line := range strings.Split(profile.String(), "\n") {
				if strings.HasPrefix(line, "# labels") {
					fmt.Println(line)
				}
			}
			span.End()
		}
	case "stall": // a grandchild of a request holds a lock until the input ends
		for range 20_000 {
			go func() { select {} }()
		}
		v, held, before := new(vault), make(chan struct{}), pauses()
		go func() {
			pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("tenant", "acme")))
			tracer.Start(context.Background(), "GET /audit")
			go func() { go v.audit(func() { close(held); awaitInput() }) }()
		}()
		<-held
		v.count()
		fmt.Println("the world was stopped", pauses()-before, "times")
	case "wrappers":
		v := new(vault)
		contend.Run(v.audit, v.count)
	}
}
