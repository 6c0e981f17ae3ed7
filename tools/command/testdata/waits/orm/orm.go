// Package orm stands for a library between a program and its pool.
package orm

import "database/sql"

func Begin(db *sql.DB) *sql.Tx {
	tx, err := db.Begin()
	if err != nil {
		panic(err)
	}
	return tx
}
