package observed

import "github.com/lockspan/lockspan/internal/runtimelink/patches"

var sql = patches.Patch{
	Edits: []patches.Edit{
		{Old: "waitDuration atomic.Int64", New: "{old}; gate lockspanGate"},
		{Old: "inUse      bool", New: "{old}; hold lockspanHold"},
		{
			Old: "conn(ctx context.Context, strategy connReuseStrategy) (*driverConn, error) {",
			New: "conn(ctx context.Context, strategy connReuseStrategy) (taken *driverConn, failed error) { defer db.took(ctx, &taken, &failed);",
		},
		{Old: "db.waitCount++", New: "{old}; size := db.maxOpen"},
		{Old: "waitStart := ", New: "wait := db.waits(ctx, size); {old}"},
		{Old: "if !deleted {", New: "wait.Ends(ctx.Err()); {old}"},
		{Old: "if !ok {\n\t\t\t\treturn nil, errDBClosed", New: "wait.Ends(failure(ret, ok)); {old}"},
		{Old: "func (db *DB) putConn(dc *driverConn, err error, resetSession bool) {", New: "{old} dc.hold.GaveBack();"},

		// A transaction, a connection or rows may have been handed to another goroutine.
		{Old: "return tx.dc, tx.closemuRUnlockRelease, nil", New: "tx.dc.hold.Used(); {old}"},
		{Old: "err = tx.txi.Commit()", New: "tx.dc.hold.Used(); {old}"},
		{Old: "if rollbackHook != nil {", New: "if tx.ctx.Err() == nil { tx.dc.hold.Used() }; {old}"}, // unless its context has ended it
		{Old: "return c.dc, c.releaseConnCache, nil", New: "if c.dc != nil { c.dc.hold.Used() }; {old}"},
		{Old: "nextLocked() (doClose, ok bool) {", New: "{old} if !rs.closed { rs.dc.hold.Used() };"},
	},
	Files: []string{`package sql

import (
	"context"
	"strconv"
)
` + gateTypes + `
func (db *DB) took(ctx context.Context, dc **driverConn, err *error) {
	if *dc != nil && *err == nil {
		db.gate.Took(ctx, 1, &(*dc).hold)
	}
}

func (db *DB) waits(ctx context.Context, size int) *lockspanWait {
	name := "sql.DB (pool of " + strconv.Itoa(size) + ")"
	return db.gate.Waits(ctx, 1, lockspan.Description{Kind: lockspan.Pool, Name: name, Size: int64(size)})
}

func failure(answer connRequest, ok bool) error {
	if !ok {
		return errDBClosed
	}
	return answer.err
}
`},
}
