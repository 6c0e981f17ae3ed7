// Package auto starts the pipeline of a program that "lockspan go" has built, and ends it as the
// program exits. Nothing that goes wrong here may stop the program.
//
// The command links one of three boot packages, full, standby or lite, whose init calls [Start].
// They differ only in the SDK that they name, and so in what is linked.
//
// Start runs on the main goroutine during initialization, in a guest section. The exit hook and
// the server of the live page have goroutines of lockspan's.
package auto

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/otel"

	"github.com/lockspan/lockspan/aqs"
	"github.com/lockspan/lockspan/exporters/internal/pipeline"
	"github.com/lockspan/lockspan/exporters/internal/providers"
	"github.com/lockspan/lockspan/exporters/internal/settings"
	"github.com/lockspan/lockspan/exporters/internal/stdio"
	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The command has the linker set these. That can set only strings, so a flag is true unless empty.
var (
	// isTest is set in a test binary. Its value stands for the LOCKSPAN_* variables, so that the
	// go command does not reuse a result that it cached under others.
	isTest string

	accepted    string // the cycles of lock order that fail no test, a line each
	hasMeterSDK string // the program may set a meter provider of its own
)

// starter starts the automatic pipeline. In a test binary it does so again whenever a test has
// finished with a pipeline of its own.
type starter struct {
	sdk     providers.Builder
	options []settings.Option

	latest  atomic.Pointer[pipeline.Pipeline] // of those that it has started
	exiting atomic.Bool
}

// Start observes until the program starts a pipeline of its own, or exits.
func Start(sdk providers.Builder) {
	runtimelink.Enter()
	defer runtimelink.Leave()
	defer complainOfPanic()

	s := &starter{sdk: sdk}
	watchExit := sync.OnceFunc(func() { runtimelink.AtExit(s.exit, exitLimit) })
	if isSwitchedOff() {
		built.Yield.Set(watchExit) // there is nothing to end, unless the program starts a pipeline
		return
	}
	watchExit()
	if hasMeterSDK != "" {
		s.useGlobalMeterProvider()
	}
	if isTest != "" {
		s.prepareTest()
	}
	s.start()
	servePage(os.Getenv(settings.PageVariable))
}

func isSwitchedOff() bool {
	config, _ := settings.Read() // a bad value leaves its default
	return config.Detail == aqs.DetailOff
}

// useGlobalMeterProvider sends metrics to the one that the program sets, and builds none.
func (s *starter) useGlobalMeterProvider() {
	global := otel.GetMeterProvider()
	s.options = append(s.options, settings.Unchecked(func(c *settings.Config) { c.MeterProvider = global }))
}

func (s *starter) start() {
	if pipeline.Current() != nil { // the program has started one, as a package was initialized
		return
	}
	runtimelink.Enter()
	defer runtimelink.Leave()
	p, err := pipeline.Start(context.Background(), pipeline.Setup{SDK: s.sdk, Automatic: true}, s.options...)
	if err != nil {
		stdio.Complain(err.Error())
		return
	}
	s.latest.Store(p)
	built.Yield.Set(sync.OnceFunc(func() {
		if err := p.Yield(); err != nil {
			stdio.Complain(err.Error())
		}
	}))
}

// complainOfPanic must be deferred.
func complainOfPanic() {
	if v := recover(); v != nil {
		stdio.Complain(fmt.Sprintf("lockspan: %v", v))
	}
}
