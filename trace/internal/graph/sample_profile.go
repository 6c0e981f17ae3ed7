package graph

import (
	"cmp"
	"encoding/binary"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

// The goroutine profile hardly stops the world, but it has no ids. So a holder is looked for by the
// function in which it acquired, in two profiles that are this far apart:
//
//   - If nobody is in that function in either, the holder has left it.
//   - If those in it have one stack, stay at one line, and are as many as acquired there for requests
//     that are still under way, then they are the holders.
//   - Otherwise one may be in it for another lock, and nothing is said.
const secondProfileAfter = 100 * time.Millisecond

// stackGroup is the goroutines that have one stack.
type stackGroup struct {
	size  int
	calls []callsite.Frame
}

func sampleByProfile(holders Wanted) map[int64]StackSample {
	first := goroutineProfile()
	time.Sleep(secondProfileAfter)
	return findHolders(holders, first, goroutineProfile())
}

func findHolders(holders Wanted, first, second []stackGroup) map[int64]StackSample {
	seen := make(map[int64]StackSample)
	someCutShort := slices.ContainsFunc(second, func(g stackGroup) bool { return !isWhole(g.calls) })
	alike := make(map[Clues]int)
	for _, clues := range holders {
		alike[clues]++
	}
	for id, clues := range holders {
		if clues.Acquire.Function == "" || clues.Waiting { // it could not be told from the lock's own waiters
			continue
		}
		before, lineBefore := groupsIn(first, clues.Acquire)
		now, lineNow := groupsIn(second, clues.Acquire)
		unmoved := len(before) == 1 && len(now) == 1 && lineNow == lineBefore
		switch {
		case len(before) == 0 && len(now) == 0 && !someCutShort:
			seen[id] = sampleOf("", nil, true)
		case unmoved && clues.InRequest && now[0].size == alike[clues]:
			seen[id] = sampleOf(statusOf(now[0].calls), now[0].calls, true)
		}
	}
	return seen
}

// groupsIn returns the groups that are in the function of an acquire, other than those which
// are waiting at that very call, and the line that the last is at.
func groupsIn(profile []stackGroup, acquire callsite.Frame) (groups []stackGroup, line int) {
	for _, g := range profile {
		i := fact.IndexOfFunction(g.calls, acquire.Function)
		if i < 0 {
			continue
		}
		if caller, inLock := callsite.Caller(g.calls); inLock && caller == acquire {
			continue
		}
		groups = append(groups, g)
		line = g.calls[i].Line
	}
	return groups, line
}

// statusOf guesses a goroutine's status from the runtime's calls on its stack.
func statusOf(calls []callsite.Frame) (status string) {
	for _, f := range calls {
		status = cmp.Or(status, runtimelink.StatusIn(f.Function))
	}
	return status
}

func goroutineProfile() []stackGroup {
	if runtimelink.HasStacks {
		return groupStacks(runtimelink.Stacks())
	}
	return groupStacks(stacksFromPprof())
}

func groupStacks(stacks [][]uintptr) (groups []stackGroup) {
	places := make(map[string]int)
	var key []byte
	for _, stack := range stacks {
		key = key[:0]
		for _, pc := range stack {
			key = binary.AppendUvarint(key, uint64(pc))
		}
		if _, known := places[string(key)]; !known {
			places[string(key)] = len(groups)
			groups = append(groups, stackGroup{calls: callsite.Symbolize(stack)})
		}
		groups[places[string(key)]].size++
	}
	return groups
}

// stacksFromPprof reads the lines of the form "3 @ 0x47c30e 0x4801c5".
func stacksFromPprof() (stacks [][]uintptr) {
	var text strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&text, 1) // a Builder takes everything
	for _, line := range strings.Split(text.String(), "\n") {
		count, addresses, _ := strings.Cut(line, " @ ")
		goroutines, _ := strconv.Atoi(count) // 0 for any other line
		var stack []uintptr
		for _, field := range strings.Fields(addresses) {
			pc, _ := strconv.ParseUint(field, 0, 64)
			stack = append(stack, uintptr(pc))
		}
		for range goroutines {
			stacks = append(stacks, stack)
		}
	}
	return stacks
}
