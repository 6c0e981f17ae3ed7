//go:build !race

package aqs

func raceHide()                  {}
func raceShow()                  {}
func (*core) raceReadLocked()    {}
func (*core) raceReadUnlocking() {}
func (*core) raceWriteLocked()   {}
