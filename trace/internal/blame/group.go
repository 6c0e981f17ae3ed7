package blame

import "github.com/lockspan/lockspan/trace/internal/fact"

// A holder that has one part in so many of a wait is not grouped with others.
const standsOut = 4

// group joins the culprits that are one holder. If there are still too many to name, or some are
// known only by their site, it also joins those in one function: "40 calls of Audit" says more
// than four of them would. It works in place.
func group(named, bySite []Culprit, wait fact.Interval, byPermits bool) []Culprit {
	holders := merge(named, sameHolder)
	few := len(holders) <= MaxNamed
	if few && len(bySite) == 0 && !byPermits {
		return holders
	}
	staysAlone := func(c *Culprit) bool {
		switch {
		case c.BySite || c.Members != nil:
			return false
		case byPermits && c.Share <= c.Duration()*3/4:
			// It had only some of the permits. Two calls of one function that fill a pool
			// between them are one cause, and not two halves.
			return false
		}
		return few || c.Share >= wait.Duration()/standsOut
	}
	sortByShare(holders)
	return merge(append(holders, bySite...), func(a, b *Culprit) bool {
		return sameCode(a, b) && !staysAlone(a) && !staysAlone(b)
	})
}

// sameHolder is true of one goroutine, for one request, in one function.
func sameHolder(a, b *Culprit) bool {
	return a.Who.Goroutine == b.Who.Goroutine &&
		a.function == b.function &&
		a.Who.Request.Span.Equal(b.Who.Request.Span)
}

func sameCode(a, b *Culprit) bool {
	return a.function != "" && a.function == b.function && a.Who.Shared == b.Who.Shared
}

// merge joins each culprit to the first that belongs with it, in place.
func merge(all []Culprit, together func(a, b *Culprit) bool) []Culprit {
	merged := all[:0]
	for i := range all {
		c := &all[i]
		at := 0
		for at < len(merged) && !together(&merged[at], c) {
			at++
		}
		if at == len(merged) {
			merged = append(merged, *c)
		} else {
			merged[at].join(c)
		}
	}
	return merged
}

func (c *Culprit) join(other *Culprit) {
	switch {
	case c.BySite: // nobody is named
	case other.BySite || !sameHolder(c, other):
		c.addMember(other)
	case other.Share > c.Share: // the longest of its holds, whose own waits matter most
		c.Who = other.Who
		c.Own = other.Own
	}
	c.Interval = c.Including(other.Interval)
	c.Share = min(c.Share+other.Share, c.Duration())
	c.Holds += other.Holds
	c.Depth = max(c.Depth, other.Depth)
}

// addMember makes c a group, if it is none yet.
func (c *Culprit) addMember(other *Culprit) {
	if c.Members == nil {
		c.Members = []*fact.Holder{c.Who}
	}
	if !other.BySite && len(c.Members) < MaxNamed {
		c.Members = append(c.Members, other.Who)
	}
}
