package policy

import (
	"github.com/lockspan/lockspan/aqs/internal/step"
	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
)

// readerList names those readers of one RWMutex that its word and its stripes only count. The zero
// readerList lists nobody.
//
// The lock has no room for a list, so all lists share one fixed hash table, and a readerList is just a
// part of the key. The table cannot know when a lock is dropped, so a full bucket forgets a reader to
// make room. It decides nothing about the lock: a lost entry costs a name in a report.
//
// Readers use it, so it takes no mutex, and hides from the race detector throughout.
type readerList uint64

// readerListOf returns the list of the lock at address. A new epoch starts an empty one.
func readerListOf(address uintptr, epoch uint16) readerList {
	return readerList(step.Hash(uint64(address) ^ uint64(epoch)<<48))
}

var readerBuckets [1024]readerBucket

const readerBucketSize = 8

// readerBucket has entries of two parts each: a state, and a name. An entry is free if its state is 0,
// and otherwise belongs to whoever swapped that state in:
//
//	63                                12     11     10     0
//	| key: a hash of list and goroutine | outlasted | holds |
type readerBucket struct {
	states [readerBucketSize]step.Uint64
	names  [readerBucketSize]readerName
}

const (
	holdsBits    = 1<<11 - 1
	outlastedBit = holdsBits + 1
	keyBits      = ^uint64(outlastedBit | holdsBits)
)

// readerName is written without atomics, after the state. The Go memory model gives a racing read of
// each word some value that was written, so a reader need only check that the words belong to the
// state: the goroutine must hash to its key, and check must match the site.
type readerName struct {
	goroutine int64
	site      callsite.Packed // of its earliest hold
	check     uint64          // the entry's key, xor site
}

func (r readerList) key(goroutine int64) uint64 {
	return step.Hash(uint64(r)^uint64(goroutine)) & keyBits
}

// Add notes a hold by goroutine.
//
//go:norace
func (r readerList) Add(goroutine int64, site callsite.Packed) {
	if r == 0 {
		return
	}
	key := r.key(goroutine)
	b := step.Bucket(readerBuckets[:], key)
	step.RaceDisable()
	for {
		i, state := b.choose(key)
		if state&keyBits == key {
			saturated := state&holdsBits == holdsBits
			if saturated || b.states[i].CompareAndSwap(state, state+1) {
				break
			}
		} else if b.states[i].CompareAndSwap(state, key+1) {
			b.names[i] = readerName{goroutine: goroutine, site: site, check: key ^ uint64(site)}
			break
		}
	}
	step.RaceEnable()
}

// choose returns the index and state of the entry that has key, or else of a free one, or else of any.
func (b *readerBucket) choose(key uint64) (int, uint64) {
	free := -1
	for i := readerBucketSize - 1; i >= 0; i-- {
		if state := b.states[i].Load(); state == 0 {
			free = i
		} else if state&keyBits == key {
			return i, state
		}
	}
	if free >= 0 {
		return free, 0
	}
	i := int(step.Random() % readerBucketSize)
	return i, b.states[i].Load()
}

// Remove forgets a hold by goroutine, and reports whether there was one.
//
//go:norace
func (r readerList) Remove(goroutine int64) (site callsite.Packed, ok bool) {
	key := r.key(goroutine)
	b := step.Bucket(readerBuckets[:], key)
	step.RaceDisable()
	for i := 0; i < readerBucketSize && !ok; {
		state := b.states[i].Load()
		if state&keyBits != key {
			i++
			continue
		}
		site = b.names[i].siteFor(key)
		if state&holdsBits > 1 {
			ok = b.states[i].CompareAndSwap(state, state-1)
		} else {
			ok = b.states[i].CompareAndSwap(state, 0)
		}
	}
	step.RaceEnable()
	return site, ok
}

// siteFor returns the site, or 0 if that was written for another key or is being written.
//
//go:norace
func (n *readerName) siteFor(key uint64) callsite.Packed {
	if site := n.site; n.check == key^uint64(site) {
		return site
	}
	return 0
}

// List returns the readers, up to probe.MaxHolders. It reads the whole table.
func (r readerList) List() (list []probe.Holder) {
	r.each(func(_ *step.Uint64, _ uint64, h probe.Holder) {
		if len(list) < probe.MaxHolders {
			list = append(list, h)
		}
	})
	return list
}

// MarkOutlasted marks the present holds as having outlasted a writer. Their release may go
// unreported, and only the mark then tells them from the goroutine's next.
func (r readerList) MarkOutlasted() {
	r.each(func(entry *step.Uint64, state uint64, _ probe.Holder) {
		entry.CompareAndSwap(state, state|outlastedBit)
	})
}

// each calls f for every entry of the list.
//
//go:norace
func (r readerList) each(f func(entry *step.Uint64, state uint64, h probe.Holder)) {
	if r == 0 {
		return
	}
	step.RaceDisable()
	defer step.RaceEnable()
	table := step.Table(readerBuckets[:])
	for i := range table {
		for j := range readerBucketSize {
			entry := &table[i].states[j]
			state := entry.Load()
			if state == 0 {
				continue
			}
			name := &table[i].names[j]
			goroutine := name.goroutine
			if state&keyBits != r.key(goroutine) {
				continue
			}
			f(entry, state, probe.Holder{
				Goroutine: goroutine,
				Site:      name.siteFor(state & keyBits),
				Shared:    true,
				Outlasted: state&outlastedBit != 0,
			})
		}
	}
}
