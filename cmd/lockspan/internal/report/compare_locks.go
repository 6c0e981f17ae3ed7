package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lockspan/lockspan/internal/prose"
)

// This file is what is left of -base if a log has no requests. Nothing then says how much work a run did,
// nor even how long it was, since a quiet time has no lines. So it only puts the figures side by side.

// lockChange is the waiting that one function caused in each log.
type lockChange struct {
	Function string `json:"function"`
	Site     string `json:"site"`
	Lock     string `json:"lock"`
	Old      millis `json:"old_delay_ms"`
	New      millis `json:"new_delay_ms"`

	// The same for each second that the log covers.
	OldRate millis `json:"old_ms_per_second"`
	NewRate millis `json:"new_ms_per_second"`
}

func compareLocks(old, current *overview) []*lockChange {
	changes := make(map[string]*lockChange)
	changeOf := func(c *causeRow) *lockChange {
		key := closureNumbers.ReplaceAllString(c.Function, ".$1") + "\x00" + lineOrSize.ReplaceAllString(c.Lock, "")
		l := cmp.Or(changes[key], new(lockChange))
		changes[key] = l
		l.Function, l.Site, l.Lock = c.Function, c.Site, c.Lock
		return l
	}
	for _, c := range old.allCauses {
		l := changeOf(c)
		l.Old += c.Delay
		l.OldRate = old.perSecond(l.Old)
	}
	for _, c := range current.allCauses {
		l := changeOf(c)
		l.New += c.Delay
		l.NewRate = current.perSecond(l.New)
	}
	rows := slices.AppendSeq([]*lockChange{}, maps.Values(changes))
	slices.SortFunc(rows, func(a, b *lockChange) int {
		return cmp.Or(
			cmp.Compare(max(b.OldRate, b.NewRate), max(a.OldRate, a.NewRate)),
			cmp.Compare(a.Function, b.Function),
			cmp.Compare(a.Lock, b.Lock),
		)
	})
	return rows[:min(len(rows), current.top)]
}

// perSecond takes a log for a second long at least.
func (o *overview) perSecond(delay millis) millis { return delay / max(o.length()/1000, 1) }

func (c *comparison) printLocks(p *printer) {
	p.paragraph("The runs cannot be compared per request, and a change cannot be told from noise, " +
		"because a log counts no requests. It is an older release's, or its program served none.")
	var rows [][]string
	for _, l := range c.Locks {
		rows = append(rows, []string{
			l.OldRate.String(), l.NewRate.String(), prose.Site(l.Function, l.Site) + " " + holding(l.Lock),
		})
	}
	p.table("Waiting for locks, in each second that the log covers", 2, []string{"old", "new", "holder"}, rows)
}
