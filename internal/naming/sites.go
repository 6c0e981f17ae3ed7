package naming

import (
	"cmp"
	"path"
	"strconv"

	"github.com/lockspan/lockspan/internal/callsite"
)

// sites names the locks whose declaration is not known after the code
// that first used them. Sites that have used one lock form a group. Locks
// of different groups never have one name: where they would, each name gets the
// first of its group's sites, as in shop.Cart@cart.go:31.
type sites struct {
	evidence uint64
	origins  map[*origin]*claim
	grouped  map[*origin]int // how many of its marks
	claims   map[callsite.Frame]*claim
	leader   map[site]site // towards the one that stands for a group
	stale    bool
}

// site leaves out the function, whose name depends on inlining.
type site struct {
	file string
	line int
}

func siteOf(f callsite.Frame) site { return site{f.File, f.Line} }

func (s site) before(other site) bool {
	return cmp.Or(cmp.Compare(s.file, other.file), cmp.Compare(s.line, other.line)) < 0
}

// claim is the name of the locks that were first used at one site.
type claim struct {
	site          site
	subject, name string
	ranked        bool // its locks were seen in use, as they are only while waits are recorded
}

func (s *sites) name(o *origin) string {
	c, ok := s.origins[o]
	if !ok {
		c = s.admit(o)
	}
	if c == nil {
		return ""
	}
	if now := evidence.Load(); s.stale || now != s.evidence {
		s.evidence, s.stale = now, false
		s.group()
		s.settle()
	}
	return c.name
}

func (s *sites) admit(o *origin) *claim {
	if s.origins == nil {
		s.origins, s.grouped = make(map[*origin]*claim), make(map[*origin]int)
		s.claims, s.leader = make(map[callsite.Frame]*claim), make(map[site]site)
	}
	var c *claim
	if frames := o.stack.Frames(); len(frames) > 0 {
		f := frames[0]
		if c = s.claims[f]; c == nil {
			c = &claim{site: siteOf(f), subject: callsite.Subject(f.Function)}
			s.claims[f] = c
		}
	}
	s.origins[o], s.stale = c, true
	return c
}

func (s *sites) find(at site) site {
	for {
		next, ok := s.leader[at]
		if !ok {
			return at
		}
		if further, ok := s.leader[next]; ok {
			s.leader[at] = further
		}
		at = next
	}
}

func (s *sites) group() {
	for o, c := range s.origins {
		for i := s.grouped[o]; c != nil && i < len(o.marks) && o.marks[i].Load() != 0; i++ {
			s.grouped[o]++
			c.ranked = true
			if frames := callsite.Mark(o.marks[i].Load()).Frames(); len(frames) > 0 {
				if a, b := s.find(c.site), s.find(siteOf(frames[0])); a != b {
					s.leader[a] = b
				}
			}
		}
	}
}

func (s *sites) settle() {
	firsts := make(map[string]map[site]site) // by subject and group
	for _, c := range s.claims {
		if !c.ranked {
			continue
		}
		if firsts[c.subject] == nil {
			firsts[c.subject] = make(map[site]site)
		}
		group := s.find(c.site)
		if first, ok := firsts[c.subject][group]; !ok || c.site.before(first) {
			firsts[c.subject][group] = c.site
		}
	}
	for _, c := range s.claims {
		// Without marks no two sites are known to belong together, and every
		// method would get a name of its own. Some platforms never have any.
		if c.name = c.subject; c.ranked && len(firsts[c.subject]) > 1 {
			first := firsts[c.subject][s.find(c.site)]
			c.name += "@" + path.Base(first.file) + ":" + strconv.Itoa(first.line)
		}
	}
}
