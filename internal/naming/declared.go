package naming

import (
	"path"
	"reflect"
	"sync"

	"github.com/lockspan/lockspan/internal/callsite"
)

// Declaration is a field or variable, such as DB.mu of package sql.
type Declaration struct{ Path, Package, Name string }

// Site is what the source says of a line that uses a lock. "lockspan go" compiles
// a table of them into each package.
type Site struct {
	File string // without its directory
	Line int
	Lock Declaration // zero if the line does not show it
	Cond bool

	// Passed means that the lock came from the function's caller, in an argument or
	// in a wrapper that is the receiver. The caller's line has a better name, if it has
	// one, to which Part is added.
	Passed bool
	Part   string

	// Loose means that Lock is a wrapper's own field, and its holder is not known.
	Loose bool

	Accepted bool // a comment accepts the order in which this line locks
}

type lineKey struct {
	path, file string
	line       int
}

type global struct {
	start, end uintptr
	Declaration
}

// declared is filled as packages are initialized. It is indexed on first use,
// which in most processes never comes.
var declared struct {
	sync.Mutex
	pending []table
	any     bool
	sites   map[lineKey]*Site
	globals []global
	paths   map[string]string // by short name; "" if several packages have it
}

type table struct {
	path  string
	sites []Site
}

// Declare adds the sites of the package whose functions' names begin with path.
func Declare(path string, sites []Site) {
	declared.Lock()
	defer declared.Unlock()
	declared.pending, declared.any = append(declared.pending, table{path, sites}), true
}

// DeclareGlobal names the locks within the variable that pointer points to.
func DeclareGlobal(pointer any, d Declaration) {
	v := reflect.ValueOf(pointer)
	declared.Lock()
	defer declared.Unlock()
	declared.globals = append(declared.globals, global{v.Pointer(), v.Pointer() + v.Type().Elem().Size(), d})
	notePath(d)
}

func notePath(d Declaration) {
	if declared.paths == nil {
		declared.paths = make(map[string]string)
	}
	short := d.Package + "." + d.Name
	if known, ok := declared.paths[short]; ok && known != d.Path {
		d.Path = ""
	}
	declared.paths[short] = d.Path
}

// spell keeps the import path where another package's lock would pass for this one.
func spell(d Declaration) string {
	if short := d.Package + "." + d.Name; declared.paths[short] != "" {
		return short
	}
	return d.Path + "." + d.Name
}

func indexSites() {
	for _, t := range declared.pending {
		if declared.sites == nil {
			declared.sites = make(map[lineKey]*Site)
		}
		for i := range t.sites {
			s := &t.sites[i]
			declared.sites[lineKey{t.path, s.File, s.Line}] = s
			notePath(s.Lock)
		}
	}
	declared.pending = nil
}

func siteAt(f callsite.Frame) *Site {
	owner, _ := callsite.Owner(f.Function)
	return declared.sites[lineKey{owner, path.Base(f.File), f.Line}]
}

// hasDeclarations reports whether this is a build that declares names.
func hasDeclarations() bool {
	declared.Lock()
	defer declared.Unlock()
	return declared.any
}

// Accepted reports whether a comment accepts the order in which f locks.
func Accepted(f callsite.Frame) bool {
	declared.Lock()
	defer declared.Unlock()
	indexSites()
	s := siteAt(f)
	return s != nil && s.Accepted
}

// declaredName returns the name of the lock at address.
// If it is not final it is that of a wrapper's own field, which locks with
// nothing else in common share.
func declaredName(o *origin, address uintptr, cond bool) (name string, final bool) {
	if !hasDeclarations() {
		return "", false
	}
	calls := [...][]callsite.Frame{o.stack.Wrappers(), o.stack.Frames()}
	declared.Lock()
	defer declared.Unlock()
	indexSites()
	for _, g := range declared.globals {
		if g.start <= address && address < g.end {
			return spell(g.Declaration), true
		}
	}
	var part string
	for _, frames := range calls {
		for _, f := range frames {
			s := siteAt(f)
			if s == nil || s.Cond != cond {
				return name, false
			}
			if s.Lock.Name != "" {
				name = spell(s.Lock) + part
			}
			if !s.Passed {
				return name, s.Lock.Name != "" && !s.Loose
			}
			part = s.Part + part
		}
	}
	return name, false
}
