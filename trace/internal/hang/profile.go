package hang

import (
	"cmp"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/runtimelink"
)

// The goroutine profile hardly stops the world, but it has no ids. A holder is known in it
// only by the function that acquired, and by what stays the same over two looks. If nobody is
// in that function, the holder has left it. If as many are in it as acquired there, and their
// requests are still under way, those are the holders. Otherwise one may be in it for another
// lock, and nothing is said.
const secondLookAfter = 100 * time.Millisecond

// stackGroup is the goroutines that have one stack.
type stackGroup struct {
	size  int
	calls []callsite.Frame
}

func lookByProfile(holders Wanted) map[int64]Sighting {
	first := goroutineProfile()
	time.Sleep(secondLookAfter)
	return findHolders(holders, first, goroutineProfile())
}

func findHolders(holders Wanted, first, second []stackGroup) map[int64]Sighting {
	seen := make(map[int64]Sighting)
	cutShort := slices.ContainsFunc(second, func(g stackGroup) bool { return !isWhole(g.calls) })
	alike := make(map[Clues]int)
	for _, clues := range holders {
		alike[clues]++
	}
	for id, clues := range holders {
		if clues.Acquire.Function == "" || clues.Waiting { // it could not be told from the lock's own waiters
			continue
		}
		before, was := within(first, clues.Acquire)
		now, line := within(second, clues.Acquire)
		switch {
		case len(before)+len(now) == 0 && !cutShort:
			seen[id] = Sighting{whole: true}
		case clues.InRequest && len(before) == 1 && len(now) == 1 && now[0].size == alike[clues] && line == was:
			seen[id] = sightingOf(statusOf(now[0].calls), now[0].calls, true)
		}
	}
	return seen
}

// within returns the groups that are in the function of an acquire, other than those which
// are waiting at that very call, and the line that the last is at.
func within(profile []stackGroup, acquire callsite.Frame) (groups []stackGroup, line int) {
	for _, g := range profile {
		i := indexOf(g.calls, acquire.Function)
		if i < 0 {
			continue
		}
		if caller, ok := callsite.Caller(g.calls); !ok || caller != acquire {
			groups, line = append(groups, g), g.calls[i].Line
		}
	}
	return groups, line
}

func statusOf(calls []callsite.Frame) (status string) {
	for _, f := range calls {
		status = cmp.Or(status, runtimelink.StatusIn(f.Function))
	}
	return status
}

// goroutineProfile reads the lines of the form "3 @ 0x47c30e 0x4801c5". Stacks that differ
// only in their labels have a line each.
func goroutineProfile() (groups []stackGroup) {
	var text strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&text, 1) // a Builder takes everything
	sizes := make(map[string]int)
	for _, line := range strings.Split(text.String(), "\n") {
		count, stack, _ := strings.Cut(line, " @ ")
		if size, err := strconv.Atoi(count); err == nil {
			sizes[stack] += size
		}
	}
	for stack, size := range sizes {
		var pcs []uintptr
		for _, field := range strings.Fields(stack) {
			pc, _ := strconv.ParseUint(field, 0, 64)
			pcs = append(pcs, uintptr(pc))
		}
		groups = append(groups, stackGroup{size, callsite.Symbolize(pcs)})
	}
	return groups
}
