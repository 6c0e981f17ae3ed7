// Package driver is a database, and its driver, whose queries say how long they take.
package driver

import (
	"bufio"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"time"
)

// Serve starts the database, and returns its address.
func Serve(l net.Listener) string {
	go func() {
		for c, err := l.Accept(); err == nil; c, err = l.Accept() {
			go answer(c)
		}
	}()
	return l.Addr().String()
}

func answer(c net.Conn) {
	for queries := bufio.NewScanner(c); queries.Scan(); {
		d, _ := time.ParseDuration(queries.Text())
		time.Sleep(d)
		c.Write([]byte{0})
	}
}

// Connector connects to it.
type Connector struct{ Address string }

func (Connector) Driver() driver.Driver { return nil }

func (c Connector) Connect(context.Context) (driver.Conn, error) {
	socket, err := net.Dial("tcp", c.Address)
	return conn{socket}, err
}

type conn struct{ net.Conn }

func (conn) Prepare(string) (driver.Stmt, error) { return nil, errors.ErrUnsupported }
func (c conn) Begin() (driver.Tx, error)         { return c, nil }
func (conn) Commit() error                       { return nil }
func (conn) Rollback() error                     { return nil }

func (c conn) Exec(query string, _ []driver.Value) (driver.Result, error) {
	fmt.Fprintln(c, query)
	_, err := c.Read(make([]byte, 1))
	return driver.ResultNoRows, err
}
