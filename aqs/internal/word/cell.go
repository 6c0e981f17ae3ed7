package word

import "github.com/lockspan/lockspan/internal/callsite"

// Cell is a word, and where the goroutine that it names acquired.
type Cell struct {
	Word Atomic
	Site Site
}

// TrySetHolder replaces the word, if it is still w, with one that names a holder.
func (c *Cell) TrySetHolder(w, held Word, site callsite.Packed) bool {
	if !c.Word.CompareAndSwap(w, held) {
		return false
	}
	c.Site.Set(site)
	return true
}

// TryClearHolder replaces the word, if it is still w, with one that no longer names its holder.
func (c *Cell) TryClearHolder(w, next Word) bool {
	site := c.Site.Take()
	if c.Word.CompareAndSwap(w, next) {
		return true
	}
	c.Site.Set(site)
	return false
}

// ClearSiteUnlessNamed is for a reader that has just set the site of a stripe. The stripe may have
// been gathered and passed to another reader meanwhile, who must not get this one's site.
func (c *Cell) ClearSiteUnlessNamed(goroutine int64) {
	if !c.Word.Load().Names(goroutine) {
		c.Site.Set(0)
	}
}

// TryFree is TryClearHolder for the only holder.
func (c *Cell) TryFree(w Word) bool { return c.TryClearHolder(w, w&^Holders) }

// Site is where a holder acquired. The holder writes it just after the word
// and clears it just before, so it is right or unknown, and a lock at rest equals
// its zero value. An atomic write would cost half of what the lock does; the Go
// memory model gives a racing read of a machine word some value that was written.
type Site struct{ site callsite.Packed }

// Get returns the site, or 0.
//
//go:norace
func (s *Site) Get() callsite.Packed { return s.site }

// Set is for the holder.
//
//go:norace
func (s *Site) Set(site callsite.Packed) { s.site = site }

// Take returns the site, and clears it.
//
//go:norace
func (s *Site) Take() callsite.Packed {
	site := s.site
	s.site = 0
	return site
}
