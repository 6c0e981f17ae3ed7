package patch

import (
	"cmp"

	"github.com/lockspan/lockspan/internal/source"
)

// observe adds a patch by which a library tells lockspan who waits, acquires and releases, or
// which request a goroutine serves. A version that the patch does not fit is left alone.
//
// The library must behave as it did, with its own code, order and errors. So a patch:
//
//   - calls no method of a context, an error or a span that the library would not call;
//   - synchronizes only inside lockspan's packages, which hide that from the race detector;
//   - lets a goroutine block in the library's own function, by which leak checkers know it;
//   - imports only packages that the library imports, and the three of lockspan's that are named below.
func observe(p Patch) {
	p.Note = "observed"
	p.Loss = cmp.Or(p.Loss, "its waits are not observed in this version")
	register(p)
}

// An added file may import any package of lockspan's that every build has: see Plan.Core in
// package build. These are the ones that patches call.
const (
	builtPath = source.Module + "/internal/built"    // requests, providers and tests
	gatePath  = source.Module + "/aqs/internal/gate" // pools, limits and flights
	probePath = source.Module + "/internal/probe"    // locks
)

// gateTypes returns a file of aliases for a package. An edit cannot add an import, so it names
// package gate's types by these.
func gateTypes(packageName string) string {
	return "package " + packageName + `

import lockspan "` + gatePath + `"

type (
	lockspanGate  = lockspan.Gate
	lockspanHold  = lockspan.Hold
	lockspanWait  = lockspan.Wait
	lockspanStack = lockspan.Stack
)
`
}

// requestHooks returns a file by which the edits of a server or a router can name package built's hooks.
func requestHooks(packageName string) string {
	return "package " + packageName + `

import lockspan "` + builtPath + `"

type lockspanResponse = lockspan.Response

func lockspanRouted(method, pattern string) { lockspan.Routed(method, pattern) }
`
}

// observeRouter is observe for a patch that only calls lockspanRouted, and so adds no field.
func observeRouter(packageName string, p Patch) {
	p.Files = append(p.Files, requestHooks(packageName))
	p.AddsNoField = true
	p.Loss = "its routes do not name requests in this version"
	observe(p)
}
