package callsite

import (
	"path"
	"reflect"
	"slices"
	"sync"
)

// This file names a lock after its declaration. "lockspan go" reads each package's source as it
// compiles it, and adds code that registers two things here: the addresses of global variables that
// contain locks, and for each line that uses a lock, which field or variable that is.

// Declaration is a field or a variable. For sql.DB.mu, Path is "database/sql", Package is "sql"
// and Name is "DB.mu".
type Declaration struct{ Path, Package, Name string }

func (d Declaration) shortName() string { return d.Package + "." + d.Name }

// LockSite is what the source says of one line that uses a lock.
type LockSite struct {
	File string // without its directory
	Line int
	Lock Declaration // zero if the line does not show it
	Cond bool        // the line uses a condition

	// Passed means that the lock came from the function's caller, in an argument or in a wrapper
	// type that is the receiver. If the caller's line has a name, that is better, and Part, such as
	// ".mu", is the way from what the caller passed to the lock.
	Passed bool
	Part   string

	// Ambiguous means that Lock is a field of a wrapper type, and it is not known what contains the
	// wrapper. Locks that have nothing else in common then share the name.
	Ambiguous bool

	Accepted bool // a comment accepts the order in which this line locks
}

// declarations is all that the build has registered.
var declarations declarationTable

type declarationTable struct {
	mu       sync.Mutex
	hasSites bool // this is a build that declares names

	// The sites are indexed when a name is first asked for, which in most processes is never.
	unindexed []packageSites
	sites     map[packageLine]*LockSite

	globals []globalVariable
	paths   map[string]string // the import path for each short name, or "" if several packages have it
}

type packageSites struct {
	path  string
	sites []LockSite
}

type packageLine struct {
	path, file string
	line       int
}

type globalVariable struct {
	start, end uintptr
	Declaration
}

// DeclareSites registers the sites of the package whose functions' names begin with path. Generated code
// calls it as the package is initialized.
func DeclareSites(path string, sites []LockSite) {
	t := &declarations
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unindexed = append(t.unindexed, packageSites{path, sites})
	t.hasSites = true
}

// DeclareGlobal names the locks within the variable that pointer points to.
func DeclareGlobal(pointer any, d Declaration) {
	v := reflect.ValueOf(pointer)
	start := v.Pointer()
	end := start + v.Type().Elem().Size()

	t := &declarations
	t.mu.Lock()
	defer t.mu.Unlock()
	t.globals = append(t.globals, globalVariable{start, end, d})
	t.addPath(d)
}

// Accepted reports whether a comment accepts the order in which f locks.
func Accepted(f Frame) bool {
	t := &declarations
	t.mu.Lock()
	defer t.mu.Unlock()
	t.index()
	site := t.siteAt(f)
	return site != nil && site.Accepted
}

// declaredName returns the name of the lock that lies at address and has the origin o, or "". final
// is as for [LockName.Declared].
func declaredName(o *origin, address uintptr, isCond bool) (name string, final bool) {
	t := &declarations
	if t.isEmpty() {
		return "", false
	}
	calls := slices.Concat(o.stack.Wrappers(), o.stack.Frames())

	t.mu.Lock()
	defer t.mu.Unlock()
	t.index()
	for _, global := range t.globals {
		if global.start <= address && address < global.end {
			return t.nameOf(global.Declaration), true
		}
	}
	return t.nameByCalls(calls, isCond)
}

// nameByCalls follows a lock outward through the calls that passed it along, and returns the last
// name that they give. The name is final only if the walk reaches a line that was not passed the lock.
func (t *declarationTable) nameByCalls(calls []Frame, isCond bool) (name string, final bool) {
	var suffix string // the way from what this line shows to the lock
	for _, f := range calls {
		site := t.siteAt(f)
		if site == nil || site.Cond != isCond {
			return name, false
		}
		named := site.Lock.Name != ""
		if named {
			name = t.nameOf(site.Lock) + suffix
		}
		if !site.Passed {
			return name, named && !site.Ambiguous
		}
		suffix = site.Part + suffix
	}
	return name, false
}

func (t *declarationTable) isEmpty() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return !t.hasSites
}

// index moves the sites that have been registered since the last call into the map.
func (t *declarationTable) index() {
	for _, pkg := range t.unindexed {
		if t.sites == nil {
			t.sites = make(map[packageLine]*LockSite)
		}
		for i := range pkg.sites {
			site := &pkg.sites[i]
			t.sites[packageLine{pkg.path, site.File, site.Line}] = site
			t.addPath(site.Lock)
		}
	}
	t.unindexed = nil
}

// siteAt returns nil for a line that is not known to use a lock.
func (t *declarationTable) siteAt(f Frame) *LockSite {
	importPath, _ := Owner(f.Function)
	return t.sites[packageLine{importPath, path.Base(f.File), f.Line}]
}

func (t *declarationTable) addPath(d Declaration) {
	if t.paths == nil {
		t.paths = make(map[string]string)
	}
	short := d.shortName()
	if earlier, ok := t.paths[short]; ok && earlier != d.Path {
		t.paths[short] = ""
	} else {
		t.paths[short] = d.Path
	}
}

// nameOf returns d's short name, or one with the import path if another package's lock has the same.
func (t *declarationTable) nameOf(d Declaration) string {
	if short := d.shortName(); t.paths[short] != "" {
		return short
	}
	return d.Path + "." + d.Name
}
