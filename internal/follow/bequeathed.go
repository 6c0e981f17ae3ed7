package follow

import (
	"time"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Bequeathed is Holding for a holder that descends from the goroutine ancestor. It
// returns the open request of that whose labels the holder had when it acquired.
//
// A worker that an earlier request started has that one's labels, and so another tag.
func Bequeathed(ancestor int64, acquired callsite.Mark, since time.Time) Request {
	_, last := latest(ancestor, nil)
	if !Tagged(acquired) || acquired.Tag() == 0 {
		return Request{}
	}
	for n := last.standing(); n != nil; n = n.below().standing() {
		if n.opens() && n.owns(acquired.Tag()) {
			if span := n.span(); span == nil || !unlocked(span, patientTries) || !knownBy(startOf(span), since) {
				break
			}
			return inherited(n)
		}
	}
	return Request{}
}
