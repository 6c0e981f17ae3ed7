package report

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"
)

// repeats finds what the input has twice, so that it counts once.
//
// Overlapping exports, or a shipper's retries, repeat whole records. A record that has a time and a
// measured duration is like no other, even of another replica, so its second copy is dropped. One that
// lacks them, such as lock.end, may have a true twin. Its second copy is put aside, and is taken for a
// repeat only if the input proves to have other repeats.
//
// Older releases could also list one wait among the slowest of two sums in a row. No two waits of one
// request for one lock agree to the nanosecond, so the second listing is known by its length.
type repeats struct {
	records  recentSet
	listings recentSet
	hash     maphash.Hash

	undecided     [][]byte // the text of the records that were put aside
	undecidedSize int
}

const (
	// repeatWindow is how many records are remembered, at least. Twice as many take 10 MB.
	repeatWindow = 200_000

	// listingWindow is the same for the waits that sums list.
	listingWindow = 4 * maxRequests

	maxUndecidedSize = 256 << 10
)

// recentSet remembers the latest identities, in two generations.
type recentSet struct {
	recent, older map[uint64]struct{}
	hasForgotten  bool
}

// add reports whether identity is new. The set keeps at least window of them, and at most twice as many.
func (s *recentSet) add(identity uint64, window int) (isNew bool) {
	_, isRecent := s.recent[identity]
	_, isOlder := s.older[identity]
	if isRecent || isOlder {
		return false
	}
	if s.recent == nil || len(s.recent) == window {
		s.hasForgotten = s.older != nil
		s.older = s.recent
		s.recent = make(map[uint64]struct{})
	}
	s.recent[identity] = struct{}{}
	return true
}

// admit reports whether r, which was read from text, is to be used now.
func (s *repeats) admit(r *record, text []byte, counts *inputCounts) bool {
	if r.message == msgEvent { // many are alike, and nothing counts them
		return true
	}
	identity, unique := s.identify(r)
	if s.remember(identity, counts) {
		return true
	}
	if unique {
		counts.Repeated++
		return false
	}
	if s.undecidedSize+len(text) > maxUndecidedSize {
		counts.RepeatsUnchecked = true
		return true
	}
	s.undecided = append(s.undecided, bytes.Clone(text))
	s.undecidedSize += len(text)
	return false
}

// remember reports whether a record is new.
func (s *repeats) remember(identity uint64, counts *inputCounts) (isNew bool) {
	isNew = s.records.add(identity, repeatWindow)
	if s.records.hasForgotten {
		counts.RepeatsUnchecked = true
	}
	return isNew
}

// settle returns the records that were put aside and are no repeats, once all have been read.
func (s *repeats) settle(counts *inputCounts) [][]byte {
	if counts.Repeated == 0 {
		return s.undecided
	}
	counts.Repeated += int64(len(s.undecided))
	return nil
}

// markListings gives each wait that r lists its identity, and notes whether another sum has listed it.
func (s *repeats) markListings(r *record) {
	for i := range r.slowest {
		item := &r.slowest[i]
		s.hash.Reset()
		s.hashTexts(r.lock, item.actor.trace)
		s.hashNumbers(item.ms)
		item.listing = s.hash.Sum64()
		item.listedBefore = !s.listings.add(item.listing, listingWindow)
	}
}

// identify goes by values and not by text, since two exports may write one record differently.
func (s *repeats) identify(r *record) (identity uint64, unique bool) {
	start, _ := r.period()
	s.hash.Reset()
	_, _ = s.hash.WriteString(string(r.message))
	s.hashTexts(r.lock, r.actor.function, r.actor.request, r.actor.trace, r.report, r.dropReason)
	s.hashNumbers(float64(start.UnixMicro()), r.ms, r.wakeUp, r.blocking)
	s.hashNumbers(float64(r.id), float64(r.actor.goroutine), float64(r.holder.goroutine))
	s.hashNumbers(float64(r.count), float64(r.totalWaits), float64(r.totalRequests))
	return s.hash.Sum64(), !start.IsZero() && r.ms > 0
}

func (s *repeats) hashTexts(texts ...[]byte) {
	for _, text := range texts {
		_, _ = s.hash.Write(text)
		_ = s.hash.WriteByte(0)
	}
}

func (s *repeats) hashNumbers(numbers ...float64) {
	for _, number := range numbers {
		var word [8]byte
		binary.LittleEndian.PutUint64(word[:], math.Float64bits(number))
		_, _ = s.hash.Write(word[:])
	}
}
