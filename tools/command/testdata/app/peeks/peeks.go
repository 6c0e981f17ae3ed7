// Package peeks has its own TryLock, as packages did before sync had one.
package peeks

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

type Mutex struct{ sync.Mutex }

func (m *Mutex) TryAcquire() bool {
	const locked = 1
	return atomic.CompareAndSwapInt32((*int32)(unsafe.Pointer(&m.Mutex)), 0, locked)
}
