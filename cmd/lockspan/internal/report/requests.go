package report

import "github.com/lockspan/lockspan/internal/prose"

const maxRequests = 16384

// requestRow is the waiting of one trace, as far as the log shows it.
type requestRow struct {
	TraceID string `json:"trace_id"`
	Request string `json:"request,omitempty"`
	Waited  millis `json:"wait_ms"`

	// Of its longest wait. The holder is the one at the end of the chain.
	Lock    string `json:"lock"`
	Holder  string `json:"holder,omitempty"`
	longest float64

	// A wait that a lock.contention line lists may have a line of its own too, or be in a
	// summary. So the two are added up apart, and the greater total counts nothing twice.
	inOwnLines, listed millis

	took millis // the request, if it was slow
}

// requests adds up the waiting of each trace.
type requests struct{ table[string, requestRow] }

func newRequests() *requests {
	weight := func(r *requestRow) millis { return r.Waited }
	return &requests{table[string, requestRow]{limit: maxRequests, weight: weight}}
}

func (t *requests) add(r *record) {
	switch r.message {
	case msgWait:
		t.addOwnLine(r, r.ms)
	case msgSummary:
		t.addOwnLine(r, r.longest)
	case msgRequest:
		if row := t.rowOf(&r.actor); row != nil {
			row.took = max(row.took, millis(r.ms))
			row.total()
		}
	case msgContention:
		for i := range r.slowest {
			t.addListed(r.lock, &r.slowest[i])
		}
	}
}

func (t *requests) addOwnLine(r *record, longest float64) {
	row := t.rowOf(&r.actor)
	if row == nil {
		return
	}
	row.inOwnLines += millis(r.ms)
	row.total()
	if longest >= row.longest {
		row.setLongest(longest, r.lock, &r.fields)
	}
}

func (t *requests) addListed(lock []byte, item *fields) {
	row := t.rowOf(&item.actor)
	if row == nil {
		return
	}
	if !item.listedBefore {
		row.listed += millis(item.ms)
		row.total()
	}
	// A wait's own line says more than a listing, but one listing may name a holder that another lacks.
	knowsNoHolder := row.Holder == "" && row.inOwnLines == 0
	if item.ms > row.longest || item.ms == row.longest && knowsNoHolder {
		row.setLongest(item.ms, lock, item)
	}
}

// rowOf returns nil if the waiter has no trace.
func (t *requests) rowOf(waiter *party) *requestRow {
	if len(waiter.trace) == 0 {
		return nil
	}
	row, isNew := t.get(string(cut(waiter.trace, traceIDLength)))
	if isNew {
		row.TraceID = keep(waiter.trace, traceIDLength)
	}
	if row.Request == "" {
		row.Request = keep(waiter.request, maxName)
	}
	return row
}

// total sets Waited. Several goroutines of a request may wait at once, but that costs it no more than it took.
func (r *requestRow) total() {
	r.Waited = max(r.inOwnLines, r.listed)
	if r.took > 0 {
		r.Waited = min(r.Waited, r.took)
	}
}

func (r *requestRow) setLongest(length float64, lock []byte, wait *fields) {
	r.longest = length
	r.Lock = keep(lock, maxName)
	r.Holder = keep(wait.culprit(), maxPlace)
}

// culprit returns the function that is to blame for a wait, if any is.
func (f *fields) culprit() []byte {
	switch {
	case prose.ShortOfCPU(f.wakeUp, f.ms, 1):
		return nil
	case len(f.cause.function) > 0:
		return f.cause.function
	}
	return f.holder.function
}
