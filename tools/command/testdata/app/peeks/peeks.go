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

// DB has a transaction's lock, which the command compiles specially if it is swapped.
type DB struct{ mu sync.Mutex }

type Tx struct{ db *DB }

func (db *DB) Begin() *Tx {
	db.mu.Lock()
	return &Tx{db}
}

func (tx *Tx) Commit() { tx.db.mu.Unlock() }
