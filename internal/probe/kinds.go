package probe

// Kind is an aqs.Kind that is quick to compare. The order of the values means nothing.
type Kind uint8

// The kinds of lock. Each has a row in the table below.
const (
	Mutex Kind = iota + 1
	RWMutex
	ReentrantLock
	ReentrantRWLock
	Semaphore
	Pool
	Gate
	Group
	Flight
	Remote
	Synchronizer
	Latch
	Cond
)

// Traits says what a kind of lock is like. Code that treats kinds differently
// asks for a trait, and names no kind.
type Traits struct {
	// Name is the aqs.Kind, as spans and log lines have it. Those who have only that find the traits by it.
	Name string

	// Counted means that it is one of our mutexes, whose state word shows whether anybody holds it.
	// Such a lock's stamp stops applying once the word shows no holder, and its waiters park as sync's do.
	Counted bool

	// Owned means that only the goroutine which acquired can release.
	Owned bool

	// ReadWrite means that a shared hold is a read lock.
	ReadWrite bool

	// AllMustRelease means that a waiter gets in only once every holder in its way has released.
	AllMustRelease bool

	// Permits means that a release by any one of the holders may let a waiter in.
	Permits bool

	// Weighted means that one acquire can ask for several permits.
	Weighted bool

	// Foreign means that the waiting is done by other people's code, which only tells us of it.
	// Such a lock is called a gate. Its holds are known by who took them, and not by who released.
	// Only package gate can report such a kind, and it can report no other.
	Foreign bool

	// StaysWithTaker means that a gate's hold can be ended only by the goroutine that began it.
	// Without it, a deadlock or a leak is reported only once no other goroutine could have the permit.
	StaysWithTaker bool

	// HandoverShows means that any use of a hold by another goroutine is seen, as that of a connection is.
	HandoverShows bool

	// EndsUnasked means that another process can end a hold, as a server ends a stream. No wait behind
	// such a hold is sure to be a deadlock, and no such hold is sure to have leaked.
	EndsUnasked bool

	// NamedByOrigin means that it is known by its size and by who opened it, and not by who waits for it.
	NamedByOrigin bool

	// SharesWork means that its waiters want the result of what the holder does, and so lose nothing by waiting.
	SharesWork bool

	// Awaited means that a wait is for a signal, and so is not contention.
	Awaited bool
}

// MayBeHandedOver reports whether a hold is often ended by another goroutine than the one that began it.
func (t *Traits) MayBeHandedOver() bool { return t.Foreign && !t.StaysWithTaker }

var kinds = [...]Traits{
	Mutex:           {Name: "mutex", Counted: true, AllMustRelease: true},
	RWMutex:         {Name: "rw_mutex", Counted: true, AllMustRelease: true, ReadWrite: true},
	ReentrantLock:   {Name: "reentrant_lock", Counted: true, AllMustRelease: true, Owned: true},
	ReentrantRWLock: {Name: "reentrant_rw_lock", Counted: true, AllMustRelease: true, Owned: true, ReadWrite: true},
	Semaphore:       {Name: "semaphore", Permits: true, Weighted: true},
	Pool:            {Name: "pool", Permits: true, Foreign: true, HandoverShows: true, NamedByOrigin: true},
	Gate:            {Name: "gate", Permits: true, Foreign: true, Weighted: true},
	Flight:          {Name: "flight", SharesWork: true, Permits: true, Foreign: true, AllMustRelease: true, StaysWithTaker: true},
	Synchronizer:    {Name: "synchronizer"},
	Latch:           {Name: "latch", Awaited: true},
	Cond:            {Name: "cond", Awaited: true},

	// An errgroup with a limit is a gate to its users. But its holds are running functions, and end only with them.
	// Only the observer can tell it from Gate: by its name, the exporters find the more cautious row.
	Group: {Name: "gate", Permits: true, Foreign: true, Weighted: true, StaysWithTaker: true},

	// A client's limit on its connections to a server, or on its streams, is a gate to its users too.
	Remote: {Name: "gate", Permits: true, Foreign: true, Weighted: true, EndsUnasked: true},
}

// Traits returns what k is like. The caller must not change it.
func (k Kind) Traits() *Traits { return &kinds[k] }

func (k Kind) String() string { return kinds[k].Name }

// TraitsOf returns those of the first kind with the name that a record or a log line gives.
// A name that is not known has none.
func TraitsOf[Name ~string](name Name) *Traits {
	for k := range kinds {
		if kinds[k].Name == string(name) {
			return &kinds[k]
		}
	}
	return &kinds[0]
}
