// Waits has one guilty function for each kind of wait. It repeats a case until its input ends.
package main

import (
	"context"
	"database/sql"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"time"

	"example.com/orm"
	"example.com/orm/kv"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"
)

var (
	ctx  = context.Background()
	held = make(chan struct{}, 1)
)

func work() {
	held <- struct{}{}
	time.Sleep(300 * time.Millisecond)
}

// behind runs victim while guilty is at work.
func behind(guilty, victim func()) {
	var both sync.WaitGroup
	both.Go(guilty)
	<-held
	victim()
	both.Wait()
}

func begin(db *sql.DB) *sql.Tx { return orm.Begin(db) }

func settle(db *sql.DB) {
	defer begin(db).Rollback()
	work()
}

func forgetRows(db *sql.DB) { db.Query("") }

func slowExport(db *sql.DB) {
	defer orm.Begin(db).Rollback()
	held <- struct{}{}
	time.Sleep(time.Hour)
}

func quickQuery(db *sql.DB) {
	defer orm.Begin(db).Rollback()
	time.Sleep(40 * time.Millisecond)
}

// crowd has quick queries queue for the one connection in ten that a hog leaves them.
func crowd(hog func(*sql.DB)) {
	db := pool(10)
	for range 9 {
		hog(db)
	}
	for range 8 {
		go func() {
			for {
				quickQuery(db)
			}
		}()
	}
	select {}
}

func nest(db *sql.DB, all *sync.WaitGroup) {
	defer orm.Begin(db).Rollback()
	all.Done()
	all.Wait()
	db.Ping()
}

// unit keeps a transaction beyond the call that began it.
type unit struct{ tx *sql.Tx }

func (u *unit) open(db *sql.DB) { u.tx = orm.Begin(db) }

// elsewhere returns once another goroutine has begun a long job with step.
func elsewhere(step func()) {
	go func() {
		step()
		innocent()
	}()
	<-held
}

func handOver(db *sql.DB) {
	tx := orm.Begin(db)
	elsewhere(func() { tx.Exec("") })
	db.Ping()
}

func startJob(db *sql.DB) {
	rows, _ := db.Query("")
	elsewhere(func() { rows.Next() })
}

func handToChild(db *sql.DB) {
	tx := orm.Begin(db)
	go func() {
		time.Sleep(time.Hour)
		tx.Commit()
	}()
	db.Ping()
}

func findRow(db *sql.DB) *sql.Row { return db.QueryRow("") }

func scanLate(db *sql.DB) {
	row := findRow(db)
	innocent()
	row.Scan()
}

func resize(gate *semaphore.Weighted) {
	gate.Acquire(ctx, 3)
	defer gate.Release(3)
	work()
}

func dispatch(gate *semaphore.Weighted) {
	for {
		gate.Acquire(ctx, 1)
		time.AfterFunc(150*time.Millisecond, func() { gate.Release(1) })
		time.Sleep(20 * time.Millisecond)
	}
}

func forgetPermit(gate *semaphore.Weighted) { gate.Acquire(ctx, 1) }

func closeInBackground(gate *semaphore.Weighted) {
	gate.Acquire(ctx, 1)
	var closing sync.WaitGroup
	closing.Go(func() { gate.Release(1) })
	closing.Wait()
}

func connect() *orm.Pool { return orm.NewPool(1) }

type importer struct{}

func (*importer) job() error {
	work()
	return nil
}

func fetch() (any, error) {
	work()
	return nil, nil
}

func load(flights *singleflight.Group) { flights.Do("secret", fetch) }

func configure(settings func() bool) { settings() }

type counter struct {
	mu sync.Mutex
	n  int
}

func (c *counter) bump() {
	c.mu.Lock()
	c.n++
}

func innocent() {
	work()
	select {}
}

func export(db *kv.DB, long func()) {
	defer db.Begin().Rollback()
	long()
}

func lookUp(db *kv.DB) {
	for began := time.Now(); time.Since(began) < 100*time.Millisecond; { // until it finds the writer in the queue
		db.Begin().Rollback()
	}
}

var shelves sync.Mutex

func reindex(http.ResponseWriter, *http.Request) {
	shelves.Lock()
	defer shelves.Unlock()
	work()
}

func browse(http.ResponseWriter, *http.Request) {
	shelves.Lock()
	defer shelves.Unlock()
}

func send(method, url, traceparent string) {
	r, _ := http.NewRequest(method, url, nil)
	r.Header.Set("Traceparent", traceparent)
	if response, err := http.DefaultClient.Do(r); err == nil {
		response.Body.Close()
	}
}

// twoAtOnce serves two requests, which meet midway.
func twoAtOnce(first, second func()) {
	var all sync.WaitGroup
	all.Add(2)
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		first()
		all.Done()
		all.Wait()
		second()
	}))
	go send("GET", server.URL, "")
	send("GET", server.URL, "")
}

var cases = map[string]func(){
	"pool": func() {
		db := pool(1)
		behind(func() { settle(db) }, func() { db.Ping() })
	},
	"rows": func() {
		db := pool(1)
		forgetRows(db)
		db.Ping()
	},
	"slow hogs": func() { crowd(func(db *sql.DB) { go slowExport(db); <-held }) },
	"leaks":     func() { crowd(forgetRows) },
	"nested": func() {
		db, all := pool(2), new(sync.WaitGroup)
		all.Add(2)
		go nest(db, all)
		nest(db, all)
	},
	"nested in units": func() {
		db := pool(2)
		twoAtOnce(func() { new(unit).open(db) }, func() { db.Ping() })
	},
	"pool and mutex": func() {
		db := pool(1)
		defer orm.Begin(db).Rollback()
		go func() {
			shelves.Lock()
			held <- struct{}{}
			db.Ping()
		}()
		<-held
		shelves.Lock()
	},
	"pool and deadline": func() {
		db := pool(1)
		shelves.Lock()
		deadline, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		defer cancel()
		behind(func() {
			db.BeginTx(deadline, nil)
			held <- struct{}{}
			browse(nil, nil)
		}, func() {
			time.AfterFunc(200*time.Millisecond, shelves.Unlock)
			db.Ping()
		})
	},
	"unused by child": func() { handToChild(pool(1)) },
	"row": func() {
		db := pool(1)
		behind(func() { scanLate(db) }, func() { db.Ping() })
	},
	"stored transaction": func() {
		db := pool(1)
		behind(func() { new(unit).open(db); innocent() }, func() { db.Ping() })
	},
	"rows of a request": func() {
		db := pool(1)
		server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { forgetRows(db) }))
		send("GET", server.URL, "")
		go time.Sleep(time.Hour)
		db.Ping()
	},
	"handed transaction": func() { handOver(pool(1)) },
	"handed rows": func() {
		db := pool(1)
		startJob(db)
		db.Ping()
	},
	"just long enough": func() {
		time.Sleep(400 * time.Millisecond) // so the observer is at rest
		db := pool(1)
		behind(func() {
			defer orm.Begin(db).Rollback()
			held <- struct{}{}
			time.Sleep(103 * time.Millisecond)
		}, func() { db.Ping() })
	},
	"semaphore": func() {
		gate := semaphore.NewWeighted(4)
		behind(func() { resize(gate) }, func() { gate.Acquire(ctx, 2) })
	},
	"second pool": func() {
		pool(1)
		db := pool(1)
		behind(func() { settle(db) }, func() { db.Ping() })
	},
	"library's pool": func() {
		p := connect()
		behind(func() { p.Use(work) }, func() { p.Use(func() {}) })
	},
	"resized pool": func() {
		db := pool(1)
		behind(func() {
			defer begin(db).Rollback()
			work()
			db.SetMaxOpenConns(2)
		}, func() { db.Ping() })
	},
	"child's release": func() {
		gate := semaphore.NewWeighted(2)
		var leaker sync.WaitGroup
		leaker.Go(func() { forgetPermit(gate) })
		leaker.Wait()
		closeInBackground(gate)
		gate.Acquire(ctx, 2)
	},
	"handed permits": func() { dispatch(semaphore.NewWeighted(3)) },
	"errgroup": func() {
		var group errgroup.Group
		group.SetLimit(1)
		behind(func() { group.Go(new(importer).job) }, func() { group.Go(func() error { return nil }) })
	},
	"flight": func() {
		flights := new(singleflight.Group)
		behind(func() { load(flights) }, func() { flights.Do("secret", func() (any, error) { return nil, nil }) })
	},
	"flight by channel": func() {
		flights := new(singleflight.Group)
		behind(func() { <-flights.DoChan("secret", fetch) }, func() { <-flights.DoChan("secret", func() (any, error) { return nil, nil }) })
	},
	"transaction": func() {
		db := new(kv.DB)
		behind(func() { export(db, work) }, func() { go db.Remap(); lookUp(db) })
	},
	"long transaction": func() {
		db := new(kv.DB)
		behind(func() { export(db, innocent) }, db.Remap)
	},
	"nested errgroup": func() {
		group, all := new(errgroup.Group), new(sync.WaitGroup)
		group.SetLimit(2)
		all.Add(2)
		for range 2 {
			group.Go(func() error {
				all.Done()
				all.Wait()
				group.Go(func() error { return nil })
				return nil
			})
		}
		group.Wait()
	},
	"nested once": func() {
		var once sync.Once
		once.Do(func() { once.Do(func() {}) })
	},
	"once": func() {
		settings := sync.OnceValue(func() bool { work(); return true })
		behind(func() { configure(settings) }, func() { settings() })
	},
	"forgotten unlock": func() {
		c := new(counter)
		go func() { c.bump(); innocent() }()
		<-held
		c.bump()
	},
	"server": func() {
		mux := http.NewServeMux()
		mux.HandleFunc("POST /reindex/{shelf}", reindex)
		mux.HandleFunc("/books/", browse)
		server := httptest.NewServer(mux)
		defer server.Close()
		behind(func() { send("POST", server.URL+"/reindex/secret", "secret") },
			func() {
				send("SECRET", server.URL+"/books/secret", "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01")
			})
	},
}

func main() {
	go func() {
		for {
			cases[os.Args[1]]()
		}
	}()
	io.Copy(io.Discard, os.Stdin)
}
