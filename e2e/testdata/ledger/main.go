// Ledger is a service on PostgreSQL that has no tracer, and knows nothing of lockspan. A
// settlement keeps a connection while it reads the rates, which a refresh locks while it asks a bank.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/jmoiron/sqlx"
)

type Bank struct{ address string }

func (b *Bank) Quote() (string, error) {
	conn, err := net.Dial("tcp", b.address)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	return bufio.NewReader(conn).ReadString('\n')
}

type Rates struct {
	mu   sync.Mutex
	bank Bank
	euro string
}

func (r *Rates) Refresh() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.euro, err = r.bank.Quote()
	return err
}

func (r *Rates) Euro() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.euro
}

// Ledger has one of the two kinds of pool.
type Ledger struct {
	db    *sqlx.DB
	pool  *pgxpool.Pool
	rates *Rates
}

func (l *Ledger) Settle(ctx context.Context) error {
	if l.db != nil {
		tx, err := l.db.BeginTxx(ctx, nil)
		if err != nil {
			return err
		}
		defer tx.Rollback()
		fmt.Println("settling")
		_, err = tx.ExecContext(ctx, "select $1::text", l.rates.Euro())
		return err
	}
	tx, err := l.pool.Begin(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	fmt.Println("settling")
	_, err = tx.Exec(ctx, "select $1::text", l.rates.Euro())
	return err
}

func (l *Ledger) Orders(ctx context.Context) error {
	var count int
	fmt.Println("ordering")
	if l.db != nil {
		return l.db.GetContext(ctx, &count, "select 1")
	}
	return l.pool.QueryRow(ctx, "select 1").Scan(&count)
}

func serve(do func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := do(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	}
}

func main() {
	kind, database, bank, address := os.Args[1], os.Args[2], os.Args[3], os.Args[4]
	l := &Ledger{rates: &Rates{bank: Bank{bank}}}
	var err error
	if kind == "pgxpool" {
		l.pool, err = pgxpool.New(context.Background(), database+" pool_max_conns=1")
	} else if l.db, err = sqlx.Open("pgx", database); err == nil {
		l.db.SetMaxOpenConns(1)
	}
	if err != nil {
		log.Fatal(err)
	}
	http.Handle("POST /rates", serve(func(context.Context) error { return l.rates.Refresh() }))
	http.Handle("POST /settle", serve(l.Settle))
	http.Handle("GET /orders", serve(l.Orders))
	listener, err := net.Listen("tcp", address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening")
	log.Fatal(http.Serve(listener, nil))
}
