package patch

// A DB's pool is a gate, and each connection that is in use is a hold.
func init() {
	observe(Patch{
		Package: "database/sql",
		Files:   []string{gateTypes("sql"), sqlFile},
		Edits: []Edit{
			// DB gets the gate, and driverConn its hold.
			{Old: "waitDuration atomic.Int64", New: "{old}; gate lockspanGate"},
			{Old: "inUse      bool", New: "{old}; hold lockspanHold"},

			// The pool is opened and resized.
			{Old: "go db.connectionOpener(ctx)", New: `db.gate.Opens("sql.DB"); {old}`},
			{Old: "syncMaxIdle := ", New: "db.gate.Resize(int64(db.maxOpen)); {old}"},

			// A connection is taken, and given back.
			{
				Old: "conn(ctx context.Context, strategy connReuseStrategy) (*driverConn, error) {",
				New: "conn(ctx context.Context, strategy connReuseStrategy) (taken *driverConn, failed error) {" +
					" defer db.took(ctx, &taken, &failed);",
			},
			{
				Old: "func (db *DB) putConn(dc *driverConn, err error, resetSession bool) {",
				New: "{old} dc.hold.GaveBack();",
			},

			// A wait begins, and ends by its context or with an answer. Done and Err are still called once each.
			{
				Old: "select {\n\t\tcase <-ctx.Done():\n\t\t\t// Remove the connection request",
				New: "done := ctx.Done(); wait := db.waits(ctx, done); " +
					"select {\n\t\tcase <-done:\n\t\t\t// Remove the connection request",
			},
			{
				Old: "return nil, ctx.Err()\n\t\tcase ret, ok := <-req:",
				New: "err := ctx.Err(); wait.Ends(err); return nil, err\n\t\tcase ret, ok := <-req:",
			},
			{Old: "if !ok {\n\t\t\t\treturn nil, errDBClosed", New: "wait.Ends(failure(ret, ok)); {old}"},

			// A transaction, a connection or rows may have been handed to another goroutine, so each use
			// says who has it.
			{Old: "return tx.dc, tx.closemuRUnlockRelease, nil", New: "tx.dc.hold.Used(); {old}"},
			{Old: "err = tx.txi.Commit()", New: "tx.dc.hold.Used(); {old}"},
			{Old: "return c.dc, c.releaseConnCache, nil", New: "if c.dc != nil { c.dc.hold.Used() }; {old}"},
			{Old: "nextLocked() (doClose, ok bool) {", New: "{old} if !rs.closed { rs.dc.hold.Used() };"},

			// The goroutine that rolls back when a context ends is the package's own, and was handed nothing.
			{Old: "rollback(discardConn bool) error {", New: "rollback(discardConn, byCaller bool) error {"},
			{Old: "tx.rollback(discardConnection)", New: "tx.rollback(discardConnection, false)"},
			{Old: "return tx.rollback(false)", New: "return tx.rollback(false, true)"},
			{Old: "if rollbackHook != nil {", New: "if byCaller { tx.dc.hold.Used() }; {old}"},
		},
	})
}

const sqlFile = `package sql

import (
	"context"

	lockspan "` + gatePath + `"
)

func (db *DB) took(ctx context.Context, dc **driverConn, err *error) {
	if *dc != nil && *err == nil {
		db.gate.Took(ctx, 1, &(*dc).hold)
	}
}

func (db *DB) waits(ctx context.Context, done <-chan struct{}) *lockspanWait {
	return db.gate.Waits(ctx, done, 1, lockspan.Description{Kind: lockspan.Pool, Type: "sql.DB"})
}

func failure(answer connRequest, ok bool) error {
	if !ok {
		return errDBClosed
	}
	return answer.err
}
`
