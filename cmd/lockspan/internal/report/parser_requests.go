package report

import "bytes"

// This file parses the fields of lock.request and lock.requests lines.

// requestFields are those that only such lines have. Their name, trace, duration and count are in [fields].
type requestFields struct {
	unexplained float64
	stuck       bool

	longestTrace             []byte
	firstBucket              int64
	buckets                  []float64
	lockWait, threshold      float64
	slow, stuckCount         int64
	slowTime, examined       float64
	locksOnly                bool
	periodCounts, periodTime []float64

	totalRequests int64 // of all the process's sums so far
}

// listedCause is an item of lock.parts or lock.causes.
type listedCause struct {
	ms                        float64
	function, site, state, in []byte
	behind, gaveUp            bool
	request, holds            []byte
	depth                     int64
	via, callers              []byte // an array, as it is written
	waiter, waiterSite        []byte
	wait, lock                []byte
	suspect, suspectSite      []byte
	suspectIn                 []byte
	trace                     []byte // of the cause's own request
	parts                     int64
	longest                   float64
	longestTrace              []byte
	periodTime                []float64
}

// requestField reads the value of a field of the line, if that is one about requests.
func (p *parser) requestField(name []byte) bool {
	r := &p.requestFields
	switch string(name) {
	case "lock_request_duration_ms", "lock_requests_time_ms":
		p.ms = max(p.ms, p.amount())
	case "lock_request_unexplained_ms":
		r.unexplained = p.amount()
	case "lock_request_stuck":
		r.stuck = p.flag()
	case "lock_parts", "lock_causes":
		p.causeList()
	case "lock_total_requests":
		r.totalRequests = int64(p.amount())
	default:
		rest, ok := bytes.CutPrefix(name, []byte("lock_requests_"))
		return ok && p.routeField(rest)
	}
	return true
}

func (p *parser) routeField(name []byte) bool {
	r := &p.requestFields
	switch string(name) {
	case "count":
		p.count = max(p.count, int64(p.amount()))
	case "longest_ms":
		p.longest = max(p.longest, p.amount())
	case "interval_ms":
		p.interval = max(p.interval, p.amount())
	case "longest_trace_id":
		r.longestTrace = p.text()
	case "first_bucket":
		r.firstBucket = int64(p.amount())
	case "buckets":
		r.buckets = p.amounts()
	case "lock_wait_ms":
		r.lockWait = p.amount()
	case "threshold_ms":
		r.threshold = p.amount()
	case "slow":
		r.slow = int64(p.amount())
	case "stuck":
		r.stuckCount = int64(p.amount())
	case "slow_ms":
		r.slowTime = p.amount()
	case "examined_ms":
		r.examined = p.amount()
	case "locks_only":
		r.locksOnly = p.flag()
	case "period_counts":
		r.periodCounts = p.amounts()
	case "period_ms":
		r.periodTime = p.amounts()
	default:
		return false
	}
	return true
}

func (p *parser) causeList() {
	const maxCauses = 48
	if p.peek() != '[' {
		p.flattened = p.flattened || p.peek() == '"'
		p.skip()
		return
	}
	p.listed = p.listed[:0]
	for ok := p.open('[', ']'); ok; ok = p.more(']') {
		if len(p.listed) == maxCauses || p.peek() != '{' {
			p.skip()
			continue
		}
		var c listedCause
		for ok := p.open('{', '}'); ok; ok = p.more('}') {
			p.causeField(&c, p.key())
		}
		p.listed = append(p.listed, c)
	}
}

func (p *parser) causeField(c *listedCause, name []byte) {
	switch string(name) {
	case "ms":
		c.ms = p.amount()
	case "behind":
		c.behind = p.flag()
	case "gave_up":
		c.gaveUp = p.flag()
	case "depth":
		c.depth = int64(p.amount())
	case "callers":
		c.callers = p.raw()
	case "via":
		c.via = p.raw()
	case "parts":
		c.parts = int64(p.amount())
	case "longest_ms":
		c.longest = p.amount()
	case "period_ms":
		c.periodTime = p.amounts()
	default:
		if text := c.textNamed(name); text != nil {
			*text = p.text()
		} else {
			p.skip()
		}
	}
}

func (c *listedCause) textNamed(name []byte) *[]byte {
	switch string(name) {
	case "function":
		return &c.function
	case "site":
		return &c.site
	case "state":
		return &c.state
	case "in":
		return &c.in
	case "request":
		return &c.request
	case "holds":
		return &c.holds
	case "waiter":
		return &c.waiter
	case "waiter_site":
		return &c.waiterSite
	case "wait":
		return &c.wait
	case "lock":
		return &c.lock
	case "suspect":
		return &c.suspect
	case "suspect_site":
		return &c.suspectSite
	case "suspect_in":
		return &c.suspectIn
	case "trace_id":
		return &c.trace
	case "longest_trace_id":
		return &c.longestTrace
	}
	return nil
}

// maxBuckets reaches beyond any duration that is taken for an amount.
const maxBuckets = 160

// amounts returns an array of counts or times, or nil for any other value.
func (s *scanner) amounts() (list []float64) {
	if s.peek() != '[' {
		s.skip()
		return nil
	}
	for ok := s.open('[', ']'); ok; ok = s.more(']') {
		if amount := s.amount(); len(list) < maxBuckets {
			list = append(list, amount)
		}
	}
	return list
}
