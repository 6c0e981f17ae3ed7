package callsite

import (
	"slices"
	"strings"
	"unicode"
)

// role is what a function does for its caller.
type role uint8

const (
	noRole role = iota
	acquires
	releases
	runsLocked // runs a function that it is passed, under a lock
)

// effort is the most that a function does besides locking.
type effort uint8

const (
	bookkeeping effort = iota // counters, timestamps, checks
	hashing                   // a lookup, after which an interface is taken to be a hash
	lookup                    // what it takes to find a lock
	update                    // writing to a map: a lookup's part only in a table of locks
	work
	neverReturns
)

// LockPackages are the import paths of the packages that declare lockspan's locks.
var LockPackages = []string{module + "aqs", module + "internal/built/sync", module + "internal/testlock"}

// lockRole recognizes the methods of lockspan's locks and of sync's.
func lockRole(function string) role {
	path, rest := split(function)
	_, method, _ := strings.Cut(strings.TrimSuffix(rest, "-fm"), ".")
	if path != "sync" && path != module+"aqs/internal/policy" && !slices.Contains(LockPackages, path) || strings.Contains(method, ".") {
		return noRole
	}
	switch method = strings.TrimPrefix(method, "Try"); {
	case hasAnyPrefix(method, "Unlock", "RUnlock", "Release"):
		return releases
	case hasAnyPrefix(method, "Lock", "RLock", "Acquire") && !strings.HasSuffix(method, "Locker"):
		return acquires
	}
	return noRole
}

// knownEfforts goes by the first prefix that matches.
var knownEfforts = []struct {
	effort   effort
	prefixes []string
}{
	{neverReturns, []string{
		"runtime.gopanic", "runtime.panic", "runtime.goPanic", "runtime.throw", "runtime.fatal", "runtime.morestack",
		"os.Exit", "log.Fatal", "log.Panic",
	}},
	{work, []string{
		"runtime.chan", "runtime.closechan", "runtime.select", "runtime.block", "runtime.newproc", "runtime.growslice",
		"runtime.mapiter", "runtime.mapIter", "runtime.mapclear", "runtime.Gosched", "runtime.mcall", "runtime.Goexit", "runtime.GC", "runtime.cgocall",
		"time.Sleep", "time.After", "time.New", "time.Tick", "time.Parse", "time.Time.Format",
	}},
	{update, []string{"runtime.mapassign", "sync.(*Map).Store", "sync.(*Map).Swap"}},
	{hashing, []string{"hash/", "github.com/cespare/xxhash"}},
	{lookup, []string{
		"runtime.map", "runtime.makemap", "runtime.makeslice", "runtime.concatstring", "sync.(*Map).Load", "sync.(*Map).Delete",
		"sync.(*Map).CompareAnd", "sync.(*Pool).", "strings.", "strconv.",
	}},
	{bookkeeping, []string{
		"runtime.", "runtime/debug.Stack", "gcWriteBarrier", "racecall", "internal/runtime/", "internal/race.", "time.", "sync/atomic.",
		"math/bits.", "errors.New", "github.com/petermattis/goid.",
	}},
	{work, []string{"sync.", "fmt.", "log.", "os.", "io.", "syscall.", "net.", "net/", module + "aqs.", module + "aqs/"}},
}

func knownEffort(function string) (effort, bool) {
	for _, known := range knownEfforts {
		if hasAnyPrefix(function, known.prefixes...) {
			return known.effort, true
		}
	}
	return work, false
}

// hint is what a function's name suggests. It settles what the code leaves open.
type hint uint8

const (
	noHint     hint = iota
	lockWord        // lockIfOpen, AcquireShard
	lockMethod      // Lock, rUnlock, UnlockKey, withLock
)

func hintOf(function string) hint {
	name := function[strings.LastIndexByte(strings.TrimSuffix(function, "[...]"), '.')+1:]
	name = strings.TrimSuffix(name, "[...]")
	core := strings.ToLower(name)
	for _, prefix := range []string{"with", "try", "read", "write", "r", "w", "un"} {
		core = strings.TrimPrefix(core, prefix)
	}
	if core == "lock" || core == "lockkey" || core == "lockcontext" {
		return lockMethod
	}
	start := 0
	for i, r := range name + "_" {
		if i > start && !unicode.IsLower(r) {
			if slices.Contains([]string{"lock", "rlock", "unlock", "runlock", "acquire", "release"}, strings.ToLower(name[start:i])) {
				return lockWord
			}
			start = i
		}
	}
	return noHint
}
