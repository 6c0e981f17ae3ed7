// Package kv has the locks of bbolt: a reader keeps the mapping, which a writer may have to replace.
package kv

import "sync"

type DB struct {
	meta    sync.Mutex
	mapping sync.RWMutex
	closed  bool
}

type Tx struct{ db *DB }

func (db *DB) Begin() *Tx { return db.beginTx() }

//go:noinline
func (db *DB) beginTx() *Tx {
	db.meta.Lock()
	db.mapping.RLock()
	if db.closed {
		db.mapping.RUnlock()
		db.meta.Unlock()
		return nil
	}
	db.meta.Unlock()
	return &Tx{db}
}

func (tx *Tx) Rollback() { tx.db.removeTx() }

func (db *DB) removeTx() {
	db.mapping.RUnlock()
	db.meta.Lock()
	defer db.meta.Unlock()
}

func (db *DB) Remap() {
	db.mapping.Lock()
	defer db.mapping.Unlock()
}
