package main

import (
	"database/sql"

	"example.com/driver"
)

// pool opens a database that answers a query such as "30ms" after that long, over a socket.
func pool(size int) *sql.DB {
	db := sql.OpenDB(driver.Connector{Address: driver.Serve(listen())})
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
	return db
}
