package aqs

import (
	"strconv"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/queue"
)

// Mode says whether a hold excludes all others.
type Mode uint8

// The modes of acquiring.
const (
	Exclusive Mode = iota
	Shared         // a read lock, permits of a semaphore, or passage through a latch
)

// String returns "exclusive" or "shared".
func (m Mode) String() string {
	switch m {
	case Exclusive:
		return "exclusive"
	case Shared:
		return "shared"
	}
	return "Mode(" + strconv.Itoa(int(m)) + ")"
}

// State describes a lock at about one moment. It is for monitoring and tests:
// it may be out of date by the time it is read.
type State struct {
	Locked      bool  // held in any mode; for a latch, still closed
	Holder      int64 // id of the goroutine that acquired it exclusively, or 0
	Depth       int   // how many times Holder holds it
	MaxDepth    int   // the greatest Depth during this hold
	SharedHolds int64 // readers, permits in use, or what is left of a latch's count
	QueueLength int
	Fair        bool

	// Blocking is true while a waiter is asleep behind the present holders.
	// Their releases will reach the Released hook.
	Blocking bool
}

// Snapshot is a lock's name, state and queue.
type Snapshot struct {
	State
	Name string

	// Queue is in order of arrival. An RWMutex lists readers before writers.
	Queue []Waiter
}

// Waiter is a goroutine in a lock's queue.
type Waiter struct {
	Goroutine int64
	Mode      Mode
	Count     int64 // permits wanted, or 1
}

func inspect(p core.Policy) Snapshot {
	s := Snapshot{State: State(core.StateOf(p)), Name: p.Base().Identity.Name()}
	q := queue.Open(p.Base().Address())
	defer q.Close()
	for _, list := range [...]*queue.List[queue.Node]{&q.Readers, &q.Waiters} {
		for n := range list.All {
			s.Queue = append(s.Queue, Waiter{Goroutine: n.Goroutine, Mode: Mode(n.Mode), Count: n.Count})
		}
	}
	return s
}
