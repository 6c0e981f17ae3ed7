package follow

import (
	"sync/atomic"
	"unsafe"
)

// link is an atomic pointer to a node, with a cheaper store than atomic.Pointer has.
type link struct{ to unsafe.Pointer }

func (l *link) load() *node     { return (*node)(atomic.LoadPointer(&l.to)) }
func (l *link) publish(n *node) { publish(&l.to, unsafe.Pointer(n)) }

func (l *link) replace(old, n *node) bool {
	return atomic.CompareAndSwapPointer(&l.to, unsafe.Pointer(old), unsafe.Pointer(n))
}
