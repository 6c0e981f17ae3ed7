package report

import (
	"slices"
	"time"
)

// waitBatch is one or more waits for a lock, from their own lines.
type waitBatch struct {
	cost
	claimed millis
	holders []portion
	end     time.Time // of the earliest
}

// unsummed has the waits for a lock that ended after its latest lock.contention line, whichever
// came first in the input. They count if no later one is found, as when the process was killed.
type unsummed struct {
	until   time.Time   // the end of that line
	batches []waitBatch // earliest first
}

func (u *unsummed) add(waits waitBatch) {
	const maxBatches = 32
	if !waits.end.After(u.until) {
		return
	}
	byEnd := func(a, b waitBatch) int { return a.end.Compare(b.end) }
	i, _ := slices.BinarySearchFunc(u.batches, waits, byEnd)
	u.batches = slices.Insert(u.batches, i, waits)
	if len(u.batches) > maxBatches {
		u.mergeClosest()
	}
}

// mergeClosest makes room. A sum that ends between the two will be taken to have both,
// which may lose a wait but counts none twice.
func (u *unsummed) mergeClosest() {
	gap := func(i int) time.Duration { return u.batches[i].end.Sub(u.batches[i-1].end) }
	closest := 1
	for i := 2; i < len(u.batches); i++ {
		if gap(i) < gap(closest) {
			closest = i
		}
	}
	earlier := &u.batches[closest-1]
	later := u.batches[closest]
	earlier.add(later.cost)
	earlier.claimed += later.claimed
	for _, p := range later.holders {
		earlier.holders = addPortion(earlier.holders, p)
	}
	u.batches = slices.Delete(u.batches, closest, closest+1)
}

func (u *unsummed) summedUntil(end time.Time) {
	if end.After(u.until) {
		u.until = end
		u.batches = slices.DeleteFunc(u.batches, func(b waitBatch) bool { return !b.end.After(end) })
	}
}

func (u *unsummed) waited() (total millis) {
	for i := range u.batches {
		total += u.batches[i].Waited
	}
	return total
}
