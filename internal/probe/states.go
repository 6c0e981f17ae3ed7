package probe

// The states of a goroutine, as a trace.Cause, a span and a log line give them.
const (
	StateLock      = "lock"
	StateChannel   = "channel"
	StateSelect    = "select"
	StateWaitGroup = "wait_group"
	StateCond      = "cond"
	StateNetwork   = "network"
	StateDatabase  = "database"
	StateTimer     = "timer"
	StateSyscall   = "syscall"
	StateCgo       = "cgo"
	StateRunning   = "running"
	StateProcessor = "processor"
	StateGC        = "gc"
)

// ChannelSlot is what a goroutine holds if it has taken a token of a channel.
const ChannelSlot = "a slot of a channel"

// IsShortOfCPU reports whether a state is the want of a processor, or the garbage collector's work.
func IsShortOfCPU(state string) bool { return state == StateProcessor || state == StateGC }
