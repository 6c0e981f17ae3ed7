package page

import "time"

// scope says what the program can be seen to do, for a reader who expected something and finds the page
// empty. Either of patched and untouched means that "lockspan go" has built it.
func scope(patched, untouched bool, slowRequest time.Duration) string {
	locks := "Only the locks of package aqs are seen, such as aqs.Mutex in place of sync.Mutex. " +
		`A build by "lockspan go" sees those of package sync too.`
	requests := "A request is an outermost OpenTelemetry span."
	if patched || untouched {
		locks = `This program was built by "lockspan go", so its sync.Mutex and sync.RWMutex are seen, and its pools.`
		requests = "A request is a call of a net/http or gRPC handler."
	}
	if slowRequest == 0 {
		requests = "Requests are not timed, since LOCKSPAN_SLOW_REQUEST is 0."
	}
	return locks + " " + requests + " Nothing is seen while LOCKSPAN_DETAIL is off."
}

// whyUnexplained says what the rest of a slow request's time may be.
func whyUnexplained(patched bool) string {
	if patched {
		return "It may have gone to many waits and runs, each too brief to be kept."
	}
	return `Only waits for locks are seen here. With "lockspan go" and a Go release that it knows, all waits are.`
}
