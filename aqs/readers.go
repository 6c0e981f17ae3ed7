package aqs

// addReader adds a shared hold if the word is still w.
func (c *core) addReader(w uint64) bool {
	raceHide()
	ok := c.word.CompareAndSwap(w, w+oneReader)
	raceShow()
	if ok {
		c.raceReadLocked()
	}
	return ok
}

// takeShared adds a shared hold unless a flag in unless is set.
func (c *core) takeShared(unless uint64) bool {
	for {
		w := c.word.Load()
		if w&(exclusive|unless) != 0 {
			return false
		}
		if c.addReader(w) {
			return true
		}
		pause() // or readers spend their time taking the word from each other
	}
}

// removeReader replaces the word, if it is still w, with next less one reader.
func (c *core) removeReader(w, next uint64) bool {
	c.raceReadUnlocking()
	raceHide()
	ok := c.word.CompareAndSwap(w, next-oneReader)
	raceShow()
	return ok
}

// dropShared ends a shared hold, or reports false if there is none.
func (c *core) dropShared() (release, bool) {
	for {
		w := c.word.Load()
		if readersOf(w) == 0 {
			return release{}, false
		}
		r := release{mode: Shared, count: 1, seen: w, maxDepth: 1, handle: c.handleFor(w)}
		if readersOf(w) == 1 {
			r.woken = w & wakeFirst
			if w&wakeReader != 0 && r.handle.readers.length() == 0 {
				r.woken |= wakeReader // or a flag left behind would slow reads until the next write
			}
		}
		if c.removeReader(w, w&^r.woken) {
			return r, true
		}
	}
}
