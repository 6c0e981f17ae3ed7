package built

import "sync/atomic"

// AllAsleep is set once the runtime has found that no goroutine of the program can ever run
// again. An observer that is then stopped reports the waits still under way, at any age.
var AllAsleep atomic.Bool
