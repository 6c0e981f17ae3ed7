// Package auto starts the pipeline of a program that "lockspan go" has built, and
// ends it as the program exits. Nothing that goes wrong here may stop the program.
package auto

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"

	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The linker sets these. It can set only strings, so a flag is true unless empty.
var (
	isTest      string // it stands for the environment too, for the sake of the go command's cache
	accepted    string // cycles, a line each
	hasMeterSDK string // the program may set a meter provider of its own
)

// yieldLimit is how long a collector that is down may delay the program's own Start.
const yieldLimit = 3 * time.Second

type starter struct {
	newSDK, newStandby func(context.Context, pipeline.Needs) *pipeline.SDK
	options            []settings.Option

	ours    atomic.Pointer[pipeline.Pipeline]
	exiting atomic.Bool
}

// Start observes until the program starts a pipeline of its own, or exits. newSDK
// may be nil.
func Start(newSDK, newStandby func(context.Context, pipeline.Needs) *pipeline.SDK) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	defer contain()
	s := &starter{newSDK: newSDK, newStandby: newStandby}
	watchExit := sync.OnceFunc(func() { runtimelink.AtExit(s.exit, exitLimit) })
	if pipeline.SwitchedOff() {
		built.Yield.Set(watchExit) // for a pipeline of the program's
		return
	}
	watchExit()
	if hasMeterSDK != "" {
		s.options = append(s.options, settings.Unchecked(func(c *settings.Config) { c.MeterProvider = otel.GetMeterProvider() }))
	}
	if isTest != "" {
		s.prepareTest()
	}
	s.start()
	servePage(os.Getenv(settings.PageVariable))
}

func contain() {
	if v := recover(); v != nil {
		complain(fmt.Errorf("lockspan: %v", v))
	}
}

func complain(err error) {
	if err != nil {
		stdio.Complain(err.Error())
	}
}

func (s *starter) start() {
	if pipeline.Current() != nil { // the program has started one, as a package was initialized
		return
	}
	runtimelink.Enter()
	defer runtimelink.Leave()
	p, err := pipeline.StartRegardless(s.newSDK, s.newStandby, s.options...)
	if err != nil {
		complain(err)
		return
	}
	s.ours.Store(p)
	built.Yield.Set(sync.OnceFunc(func() { complain(shutDown(p)) }))
}

func shutDown(p *pipeline.Pipeline) error {
	runtimelink.Enter()
	defer runtimelink.Leave()
	ctx, cancel := context.WithTimeout(context.Background(), yieldLimit)
	defer cancel()
	done := make(chan error, 1)
	go func() { // the program's exporter may ignore ctx
		defer contain()
		done <- p.Shutdown(ctx)
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(yieldLimit + yieldLimit/10):
		return fmt.Errorf("lockspan: shutdown: gave up after %v", yieldLimit)
	}
}
