package callsite

import (
	"cmp"
	"path"
	"strconv"
	"sync"
)

// This file names a lock whose declaration is not known after the code that first used it.
//
// A lock that was first used in shop.(*Cart).Add is called shop.Cart, and so is one that was first
// used in shop.(*Cart).Remove. That is right if both methods lock the same field, and wrong if Cart
// has two locks. To tell, lines are put in groups: two lines are in one group if some lock has been
// used at both. If locks of several groups would get one name, each gets the first line of its group
// as a suffix, as in shop.Cart@cart.go:31.

// inferred is never locked on a lock's own paths, except to word an error.
var inferred struct {
	sync.Mutex
	wrapperChanges uint64     // the count of those under which names was made
	names          *inference // nil until a name is asked for
}

func inferredName(o *origin) string {
	inferred.Lock()
	defer inferred.Unlock()
	changes := WrapperChanges()
	if inferred.names == nil || changes != inferred.wrapperChanges {
		// With other wrappers, every stack may lead to another line.
		inferred.wrapperChanges = changes
		inferred.names = newInference()
	}
	return inferred.names.nameOf(o)
}

// inference is the names of the origins that have been asked about.
type inference struct {
	byOrigin map[*origin]*firstUse // nil for an origin that shows none of the program's code
	byFrame  map[Frame]*firstUse

	groups      lineGroups
	usesGrouped map[*origin]int // how many of each origin's uses are in groups

	useCount uint64 // its value when the names were last assigned
	stale    bool   // an origin has been added since
}

func newInference() *inference {
	return &inference{
		byOrigin:    make(map[*origin]*firstUse),
		byFrame:     make(map[Frame]*firstUse),
		groups:      make(lineGroups),
		usesGrouped: make(map[*origin]int),
	}
}

// firstUse is a line at which locks were first used, and the name of those locks.
type firstUse struct {
	line    sourceLine
	subject string // the name without a suffix
	name    string
	hasUses bool // an acquire of its locks has been recorded, as happens only while waits are
}

func (in *inference) nameOf(o *origin) string {
	first, ok := in.byOrigin[o]
	if !ok {
		first = in.findFirstUse(o)
		in.byOrigin[o] = first
		in.stale = true
	}
	if first == nil {
		return ""
	}
	if uses := useCount.Load(); in.stale || uses != in.useCount {
		in.useCount = uses
		in.stale = false
		in.groupLines()
		in.assignNames()
	}
	return first.name
}

func (in *inference) findFirstUse(o *origin) *firstUse {
	frames := o.stack.Frames()
	if len(frames) == 0 {
		return nil
	}
	user := frames[0]
	if in.byFrame[user] == nil {
		in.byFrame[user] = &firstUse{line: lineOf(user), subject: Subject(user.Function)}
	}
	return in.byFrame[user]
}

// groupLines joins the line of each use that it has not seen before to that of its lock's first use.
func (in *inference) groupLines() {
	for o, first := range in.byOrigin {
		if first == nil {
			continue
		}
		for i := in.usesGrouped[o]; i < len(o.uses); i++ {
			use := Packed(o.uses[i].Load())
			if use == 0 {
				break
			}
			in.usesGrouped[o]++
			first.hasUses = true
			if frames := use.Frames(); len(frames) > 0 {
				in.groups.union(first.line, lineOf(frames[0]))
			}
		}
	}
}

// assignNames gives a suffix to the names whose subject is in more than one group.
//
// A first use without recorded uses takes no part. Nothing could have joined its line to another,
// so every method would get a name of its own. Some platforms never record any.
func (in *inference) assignNames() {
	earliest := make(map[string]map[sourceLine]sourceLine) // by subject, and then by group
	for _, first := range in.byFrame {
		if !first.hasUses {
			continue
		}
		byGroup := earliest[first.subject]
		if byGroup == nil {
			byGroup = make(map[sourceLine]sourceLine)
			earliest[first.subject] = byGroup
		}
		group := in.groups.find(first.line)
		if line, ok := byGroup[group]; !ok || first.line.before(line) {
			byGroup[group] = first.line
		}
	}
	for _, first := range in.byFrame {
		first.name = first.subject
		if byGroup := earliest[first.subject]; first.hasUses && len(byGroup) > 1 {
			first.name += byGroup[in.groups.find(first.line)].suffix()
		}
	}
}

// sourceLine is a frame without its function, whose name depends on inlining.
type sourceLine struct {
	file   string
	number int
}

func lineOf(f Frame) sourceLine { return sourceLine{f.File, f.Line} }

func (l sourceLine) before(other sourceLine) bool {
	return cmp.Or(cmp.Compare(l.file, other.file), cmp.Compare(l.number, other.number)) < 0
}

// suffix returns l as it is added to a name: @cart.go:31.
func (l sourceLine) suffix() string { return "@" + path.Base(l.file) + ":" + strconv.Itoa(l.number) }

// lineGroups is a union-find structure. It maps a line to its parent, and a group's root to nothing.
type lineGroups map[sourceLine]sourceLine

// find returns the root of line's group, and shortens the path to it.
func (g lineGroups) find(line sourceLine) sourceLine {
	for {
		parent, ok := g[line]
		if !ok {
			return line
		}
		if grandparent, ok := g[parent]; ok {
			g[line] = grandparent
		}
		line = parent
	}
}

func (g lineGroups) union(a, b sourceLine) {
	rootA := g.find(a)
	rootB := g.find(b)
	if rootA != rootB {
		g[rootA] = rootB
	}
}
