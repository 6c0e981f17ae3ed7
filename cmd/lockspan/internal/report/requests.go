package report

import (
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
)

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
	// summary. The greater of the two sums counts nothing twice.
	logged, listed millis

	// Older releases could list one wait in two sums running. These are the lengths of the latest few.
	lengths [4]float64
}

type requests struct{ table[string, requestRow] }

func newRequests() *requests {
	return &requests{table[string, requestRow]{limit: 16384, weight: func(r *requestRow) millis { return r.Waited }}}
}

func (t *requests) add(r *record) {
	switch r.message {
	case msgWait:
		t.note(r.lock, &r.fields, r.ms, false)
	case msgSummary:
		t.note(r.lock, &r.fields, r.longest, false)
	default:
		for i := range r.slowest {
			t.note(r.lock, &r.slowest[i], r.slowest[i].ms, true)
		}
	}
}

func (t *requests) note(lock []byte, f *fields, longest float64, listed bool) {
	if len(f.actor.trace) == 0 {
		return
	}
	row, made := t.get(string(cut(f.actor.trace, traceIDLength)))
	if made {
		row.TraceID = keep(f.actor.trace, traceIDLength)
	}
	if row.Request == "" {
		row.Request = keep(f.actor.request, maxName)
	}
	switch {
	case !listed:
		row.logged += millis(f.ms)
	case !slices.Contains(row.lengths[:], f.ms):
		row.listed += millis(f.ms)
		copy(row.lengths[1:], row.lengths[:])
		row.lengths[0] = f.ms
	}
	row.Waited = max(row.logged, row.listed)
	if longest > row.longest || longest == row.longest && (!listed || row.Holder == "" && row.logged == 0) {
		culprit := f.cause.function
		if prose.ShortOfCPU(f.wakeUp, f.ms) {
			culprit = nil
		} else if len(culprit) == 0 {
			culprit = f.holder.function
		}
		row.longest, row.Lock, row.Holder = longest, keep(lock, maxName), keep(culprit, maxPlace)
	}
}
