package callsite

import (
	"slices"
	"strings"
)

// Role is what a function does for its caller.
type Role uint8

// The roles.
const (
	NoRole            Role = iota
	Acquires               // takes a lock, and returns holding it
	Releases               // gives up a lock that its caller holds
	RunsLocked             // runs a function that it is passed, under a lock
	TransactionHelper      // a transaction helper: begins one, and returns it or runs a function that it is passed
)

// LockPackages are the import paths of the packages that declare lockspan's locks.
var LockPackages = []string{
	module + "aqs",
	module + "internal/built/sync",
	module + "internal/callsite/testdata/testlock",
}

// lockMethodRole returns the role of a method of one of lockspan's locks or sync's. It returns
// NoRole for any other function.
func lockMethodRole(function string) Role {
	path, rest := splitFunction(function)
	if !hasLockMethods(path) {
		return NoRole
	}
	rest = strings.TrimSuffix(rest, methodValueSuffix)
	_, method, _ := strings.Cut(rest, ".")
	if strings.Contains(method, ".") { // a closure in a method
		return NoRole
	}
	method = strings.TrimPrefix(method, "Try")
	switch {
	case hasAnyPrefix(method, "Unlock", "RUnlock", "Release"):
		return Releases
	case hasAnyPrefix(method, "Lock", "RLock", "Acquire") && !strings.HasSuffix(method, "Locker"):
		return Acquires
	}
	return NoRole
}

func hasLockMethods(path string) bool {
	return path == "sync" || path == module+"aqs/internal/policy" || slices.Contains(LockPackages, path)
}

// RoleByName returns the role of a function that is named like a lock's method, such as Lock,
// rUnlock, LockKey, acquireLock or withReadLock. LockAccount and Release have none.
//
// Such a name is a verb and then "lock", in any case. It may have "try" in front, "context", "ctx"
// or "key" at the end, and a mode such as "read" next to the verb.
func RoleByName(name string) Role {
	name = strings.TrimPrefix(strings.ToLower(name), "try")
	for _, suffix := range []string{"context", "ctx", "key"} {
		name = strings.TrimSuffix(name, suffix)
	}
	verb, ok := strings.CutSuffix(name, "lock")
	if !ok {
		return NoRole
	}
	for _, mode := range []string{"read", "write", "r", "w"} {
		verb = trimMode(verb, mode)
	}
	return roleOfVerb[verb]
}

// trimMode removes mode from in front of "un", as in readUnlock, or from after any verb, as in
// withReadLock.
func trimMode(verb, mode string) string {
	if verb == mode+"un" {
		return "un"
	}
	if bare, ok := strings.CutSuffix(verb, mode); ok && roleOfVerb[bare] != NoRole {
		return bare
	}
	return verb
}

// roleOfVerb goes by what comes before "lock" in a name.
var roleOfVerb = map[string]Role{
	"":        Acquires,
	"acquire": Acquires,
	"un":      Releases,
	"release": Releases,
	"with":    RunsLocked,
	"under":   RunsLocked,
}
