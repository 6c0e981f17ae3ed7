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
	}
}

// dropReader removes a shared hold and returns the word that results.
func (c *core) dropReader() uint64 {
	c.raceReadUnlocking()
	raceHide()
	w := c.word.Add(^(oneReader - 1))
	raceShow()
	return w
}
