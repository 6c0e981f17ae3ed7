package report

import (
	"strings"

	"github.com/lockspan/lockspan/internal/prose"
)

// coverage tells whether a log has all the waits and requests of the processes that wrote it. One that
// ends cleanly says in lock.end how many its sums had, so the counts must agree.
type coverage struct {
	inSums        int64 // the waits in the sums that were found
	inOldSums     int64 // likewise, of a release that wrote no lock.end
	declared      int64 // by lock.end lines
	highestTotal  int64 // the greatest lock.total_waits of any sum
	unsummedLines int64 // waits from a log that has no sums
	dropped       int64 // records
	thinned       int64 // likewise, but of things that any sums still count

	// The same for requests.
	requestsInSums, requestsDeclared, highestRequests int64
}

func (c *coverage) add(r *record) {
	switch {
	case r.message == msgEnd:
		c.declared += r.totalWaits
		c.requestsDeclared += r.totalRequests
	case r.message == msgRequests:
		c.requestsInSums += r.count
		c.highestRequests = max(c.highestRequests, r.totalRequests)
	case r.isOldSum():
		c.inOldSums += r.count
	case r.message == msgContention:
		c.inSums += r.count
		c.highestTotal = max(c.highestTotal, r.totalWaits)
	case (r.message == msgWait || r.message == msgSummary) && !r.summed:
		c.unsummedLines++
	case r.message == msgDropped:
		c.addDropped(string(r.dropReason), r.count)
	}
}

func (c *coverage) addDropped(reason string, count int64) {
	switch {
	case strings.HasPrefix(reason, "export_"): // those are spans
	case reason == "rate_limit", reason == "overwritten":
		c.thinned += count
	default:
		c.dropped += count
	}
}

// lostRecords is how many dropped records the totals may lack.
func (c *coverage) lostRecords() int64 {
	if allAreSummed := c.unsummedLines == 0 && c.requestsInSums > 0; allAreSummed {
		return c.dropped
	}
	return c.dropped + c.thinned
}

// missing is how many waits were in sums that the log lacks, if it is positive.
func (c *coverage) missing() int64 { return max(c.declared, c.highestTotal) - c.inSums }

// hasLostWaits reports whether the log is known to lack some waits, and not merely its last sums.
func (c *coverage) hasLostWaits() bool {
	return c.unsummedLines > 0 || c.lostRecords() > 0 || c.missing() > 0
}

// gaps returns the reasons why the totals may be too low, given how many waits were
// promised a sum that never came.
func (c *coverage) gaps(unsummed int64) (reasons []string) {
	if missing := c.missing(); missing > 0 {
		reasons = append(reasons, "the sums of "+prose.Count(missing, "wait")+" are not in this part of the log")
	}
	if missing := max(c.requestsDeclared, c.highestRequests) - c.requestsInSums; missing > 0 {
		reasons = append(reasons, "the sums of "+prose.Count(missing, "request")+" are not in this part of the log")
	}
	switch {
	case unsummed > 0 || c.inSums > c.declared || c.requestsInSums > c.requestsDeclared:
		reasons = append(reasons, "the last sums are missing, if there were any, since the process was killed or is still running")
	case c.inOldSums > 0:
		reasons = append(reasons, "this release did not mark a clean end, and a kill would have cost its last 5 s of sums")
	}
	if c.unsummedLines > 0 {
		reasons = append(reasons, "waits were logged singly and not summed, so those too brief for a line are left out")
	}
	if lost := c.lostRecords(); lost > 0 {
		reasons = append(reasons, "lockspan dropped "+prose.Count(lost, "record"))
	}
	return reasons
}

// whyPartial is the sentence on some totals, such as "The totals of the base".
func whyPartial(totals string, reasons []string) string {
	return totals + " may be too low: " + strings.Join(reasons, "; ") + "."
}
