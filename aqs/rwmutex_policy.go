package aqs

// RWMutex alternates between writers and batches of readers. A queued writer
// sets writerWaiting, which stops newcomers of both modes. Unlock clears it and
// admits every reader then queued; no writer acquires until those have.
//
// As in package sync, a second queued writer does not stop newcomers between
// that Unlock and its own next attempt. If it did, a busy lock would never
// leave the queue again.

func (*RWMutex) kind() Kind { return KindRWMutex }

// spins is false of a writer, which stops readers only once it is queued.
func (*RWMutex) spins(mode Mode) bool { return mode == Shared }

func (rw *RWMutex) tryAcquire(a attempt) bool {
	if a.mode == Shared {
		if a.standing == leading && rw.readersAdmitted() {
			return rw.takeShared(0)
		}
		return rw.takeShared(writerWaiting)
	}
	if rw.tryWrite(a) {
		rw.raceWriteLocked()
		return true
	}
	if a.standing == leading {
		rw.setFlag(writerWaiting)
	}
	return false
}

func (rw *RWMutex) tryWrite(a attempt) bool {
	if rw.mustYield(a, false) {
		return false
	}
	for {
		w := rw.word.Load()
		if w&holderBits != 0 || w&writerWaiting != 0 && a.standing != leading {
			return false
		}
		if w&readersTurn != 0 && rw.readersAdmitted() {
			return false
		}
		if rw.word.CompareAndSwap(w, w&^readersTurn|heldBy(a.goroutine)) {
			return w&readersTurn == 0 || rw.confirmWrite()
		}
	}
}

// confirmWrite gives the write lock back if it was taken in the readers' turn.
// Between tryWrite's check and its swap, another writer can come and go and
// leave the same word with other readers admitted. None can while it is held.
func (rw *RWMutex) confirmWrite() bool {
	if !rw.readersAdmitted() {
		return true
	}
	r, _ := rw.dropExclusive(0, readersTurn)
	r.handle.wake(r.woken)
	return false
}

func (rw *RWMutex) readersQueued() bool {
	h := rw.side.Load()
	return h != nil && h.readers.length() > 0
}

// readersAdmitted reports whether a reader that the last Unlock admitted is
// still queued.
func (rw *RWMutex) readersAdmitted() bool {
	h := rw.side.Load()
	first := h.readers.earliest()
	return first != nil && first.ticket <= h.admitted.Load()
}

func (rw *RWMutex) queueing(a attempt) {
	if a.mode == Exclusive {
		rw.setFlag(writerWaiting)
	}
}

// dequeued tells the other queue, which a departure can unblock.
func (rw *RWMutex) dequeued(a attempt, acquired bool) {
	h := rw.side.Load()
	switch {
	case a.mode == Shared:
		if !rw.readersAdmitted() {
			rw.passOn(rw, h.mainLane())
		}
	case !acquired:
		if h.main.length() == 0 {
			rw.word.And(^writerWaiting)
			rw.passOn(rw, h.readerLane())
		}
		h.main.unparkSuccessor() // the next writer sets the flag for itself
	}
}

func (rw *RWMutex) unlockSlow() {
	var turn uint64
	if rw.readersQueued() {
		h := rw.side.Load()
		h.admitted.Store(h.readers.lastTicket())
		turn = readersTurn
	}
	r, ok := rw.dropExclusive(writerWaiting, turn)
	if !ok {
		rw.fatal(rw, "Unlock of unlocked RWMutex")
	}
	rw.finishRelease(rw, &r)
}

func (rw *RWMutex) rUnlockSlow() {
	r, ok := rw.dropShared()
	if !ok {
		rw.fatal(rw, "RUnlock of unlocked RWMutex")
	}
	rw.finishRelease(rw, &r)
}
