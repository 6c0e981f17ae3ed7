package page

// What the page keeps. Package trace bounds the length of all text.
const (
	maxNames      = 256 // of locks, and of routes; the rest count as otherName
	waitsPerClass = 12  // newest waits of each order of magnitude
	maxSlowest    = 12  // slowest waits since the start
	maxSummaries  = 6   // the largest, and as many of the latest
	maxDeadlocks  = 16
	maxStalls     = 32 // the latest report of each lock
	maxOrders     = 32
	maxReasons    = 16 // for dropping; the rest count as otherName

	maxStuck      = 256  // requests
	maxExamples   = 128  // requests, for a period or a slot
	maxTraced     = 2048 // ids
	causesPerSlot = 8    // of a route, that keep their sites when there are over twice as many

	maxFrames       = 32 // of a stack
	maxBlame        = 8  // holders in a wait
	maxCycle        = 32 // links of a deadlock or an order
	maxHolders      = 8
	maxStallWaiters = 3
	maxGroups       = 8 // of waiters, or members of a group of holders
	maxChain        = 32
)

// What a response has room for.
const (
	maxShownSites = 8 // of a name's holders, and of its causes
	maxWaiters    = 20
	maxFullQueues = 20 // later locks show only their longest waiter, one holder and one group

	maxCulprits           = 6 // of a route
	maxCulpritCauses      = 3
	maxShownStuck         = 3  // of a route
	maxParts              = 12 // of a request
	maxRoutesWithRequests = 24 // later routes show no timeline, unless a request is stuck

	// maxContended is where [trace.Observer.Contended] cuts its list short.
	maxContended = 100
)

// otherName is also package trace's name for the locks and routes beyond its own limit.
const otherName = "(other)"
