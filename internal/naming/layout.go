package naming

import (
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/lockspan/lockspan/internal/callsite"
)

// typeID is a named type, without its type arguments.
type typeID struct{ path, name string }

func idOf(t reflect.Type) typeID {
	name, _, _ := strings.Cut(t.Name(), "[")
	return typeID{t.PkgPath(), name}
}

func ownerOf(function string) typeID {
	path, name := callsite.Owner(function)
	return typeID{path, name}
}

func isLock(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && slices.Contains(callsite.LockPackages, t.PkgPath()) &&
		(strings.HasSuffix(t.Name(), "Mutex") || strings.HasSuffix(t.Name(), "Lock") ||
			slices.Contains([]string{"Semaphore", "CountDownLatch", "Cond", "Synchronizer"}, t.Name()))
}

// bare strips arrays, and structs that are nothing but another type.
func bare(t reflect.Type) reflect.Type {
	for !isLock(t) {
		switch {
		case t.Kind() == reflect.Array:
			t = t.Elem()
		case t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Anonymous && t.Field(0).Type.Kind() == reflect.Struct:
			t = t.Field(0).Type
		default:
			return t
		}
	}
	return t
}

// step is a field of a struct.
type step struct {
	owner reflect.Type
	index int
}

func (s step) field() reflect.StructField { return s.owner.Field(s.index) }

// descend returns the fields that lead from t to the lock or other value at offset.
func descend(t reflect.Type, offset uintptr) (steps []step, found reflect.Type) {
	for offset < t.Size() {
		switch {
		case t.Kind() == reflect.Array:
			t = t.Elem()
			offset %= t.Size()
		case t.Kind() != reflect.Struct || isLock(t):
			return steps, t
		default:
			i := t.NumField() - 1
			for t.Field(i).Offset > offset {
				i--
			}
			steps = append(steps, step{t, i})
			t, offset = t.Field(i).Type, offset-t.Field(i).Offset
		}
	}
	return nil, nil
}

// layouts is what the binary's types say about locks.
type layouts struct {
	structs   map[typeID][]reflect.Type
	objects   map[uintptr][]object // that hold a lock, by the size of their slot
	elements  []reflect.Type       // of slices, that hold a lock
	namesakes map[string]int       // how many packages have a struct with a lock under this name
	holds     map[reflect.Type]bool
}

type object struct {
	reflect.Type
	start uintptr
}

var program = sync.OnceValue(func() *layouts {
	l := &layouts{
		structs: make(map[typeID][]reflect.Type), objects: make(map[uintptr][]object),
		namesakes: make(map[string]int), holds: make(map[reflect.Type]bool),
	}
	for t := range callsite.Types {
		if t.Kind() != reflect.Slice {
			l.holdsLock(t)
		} else if l.holdsLock(t.Elem()) {
			l.elements = append(l.elements, t.Elem())
		}
	}
	return l
})

// holdsLock reports whether a lock lies within a t, and indexes t if it is new.
func (l *layouts) holdsLock(t reflect.Type) bool {
	if t.Kind() != reflect.Struct && t.Kind() != reflect.Array {
		return false
	}
	holds, seen := l.holds[t]
	if seen {
		return holds
	}
	if t.Kind() == reflect.Array {
		holds = t.Len() > 0 && l.holdsLock(t.Elem())
	} else if holds = isLock(t); !holds {
		for i := range t.NumField() {
			holds = l.holdsLock(t.Field(i).Type) || holds
		}
	}
	if id := idOf(t); t.Kind() == reflect.Struct && id.name != "" {
		if holds && len(l.structs[id]) == 0 {
			l.namesakes[shortName(id)]++
		}
		l.structs[id] = append(l.structs[id], t)
	}
	if l.holds[t] = holds; holds {
		slot, start := slotFor(t)
		l.objects[slot] = append(l.objects[slot], object{t, start})
	}
	return holds
}

func shortName(id typeID) string { return callsite.PackageName(id.path) + "." + id.name }

// typeName keeps the import path where another package's type would pass for this one.
func (l *layouts) typeName(t reflect.Type) string {
	id := idOf(t)
	if l.namesakes[shortName(id)] > 1 {
		return id.path + "." + id.name
	}
	return shortName(id)
}

// fits returns the ways in which a type of the program has a lock at p.
func (l *layouts) fits(p place) (objects, elements [][]step) {
	for _, o := range l.objects[p.size()] {
		if steps, found := descend(o.Type, p.offset()-o.start); found != nil && isLock(found) {
			objects = append(objects, steps)
		}
	}
	for _, t := range l.elements {
		for _, start := range startsOfSlice(t, p.size()) {
			if p.size() < min(large, t.Size()) || p.offset() < start {
				continue
			}
			if steps, found := descend(t, (p.offset()-start)%t.Size()); found != nil && isLock(found) {
				elements = append(elements, steps)
			}
		}
	}
	return objects, elements
}

// startsOfSlice returns where in a slot of that size the first element may lie.
func startsOfSlice(element reflect.Type, slot uintptr) []uintptr {
	switch {
	case slot < minWithHeader || !hasPointers(element):
		return []uintptr{0}
	case slot < large:
		return []uintptr{header}
	}
	return []uintptr{0, header}
}

// reaches reports whether test is true of t, or of a type that t holds or
// refers to through at most so many pointers, slices and maps.
func reaches(t reflect.Type, references int, test func(reflect.Type) bool) bool {
	if test(t) {
		return true
	}
	switch t.Kind() {
	case reflect.Array:
		return reaches(t.Elem(), references, test)
	case reflect.Pointer, reflect.Slice, reflect.Map:
		return references > 0 && reaches(t.Elem(), references-1, test)
	case reflect.Struct:
		for i := 0; i < t.NumField() && !isLock(t); i++ {
			if reaches(t.Field(i).Type, references, test) {
				return true
			}
		}
	}
	return false
}
