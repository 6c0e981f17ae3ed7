package transactions

// A line that ends in "lends" stands for the function's caller, and no other does.

type Tx struct{}

func (*Tx) Exec(string) error { return nil }
func (*Tx) Commit() error     { return nil }
func (*Tx) Rollback() error   { return nil }

type Conn interface{ Close() error }

type pool interface {
	Begin() (*Tx, error)
	Conn() (Conn, error)
	Exec(string) error
	Transactional(func(*Tx) error) error
}

type store struct {
	db pool
	tx *Tx
}

func (s *store) on(tx *Tx) *store { return &store{s.db, tx} }

func (s *store) begin() (*Tx, error) { return s.db.Begin() } // lends

func (s *store) atomically(f func(*Tx) error) error {
	tx, err := s.db.Begin() // lends
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := f(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func borrow[T any](db pool, f func(Conn) T) T {
	c, _ := db.Conn() // lends
	defer c.Close()
	return f(c)
}

func (s *store) execTx(f func(*store) error) error {
	tx, _ := s.db.Begin() // lends
	_ = f(s.on(tx))
	return tx.Commit()
}

func (s *store) RunInTransaction(f func(*store) error) error {
	return s.runInTransaction(f) // lends
}

func (s *store) runInTransaction(f func(*store) error) error {
	return s.db.Transactional(func(tx *Tx) error { // lends
		return f(s.on(tx))
	})
}

func (s *store) vacuumThen(f func(*Tx) error) error {
	_ = s.db.Exec("vacuum")
	return s.atomically(f) // lends
}

func (s *store) migrate(after func(*Tx) error) error {
	tx, _ := s.db.Begin()
	_ = tx.Exec("alter table")
	_ = after(tx)
	return tx.Commit()
}

func insert(tx *Tx) error { return tx.Exec("insert") }

func (s *store) save(after func(*Tx) error) error {
	return s.atomically(func(tx *Tx) error {
		_ = insert(tx)
		return after(tx)
	})
}

func (s *store) saveInTx(done func()) error {
	return s.execTx(func(s *store) error {
		defer done()
		return s.db.Exec("insert")
	})
}

func (s *store) order() error {
	return s.atomically(insert)
}

func retry(f func() error) error { return f() }

func (s *store) withTx(f func(*Tx) error) error {
	attempt := func() error {
		tx, _ := s.db.Begin()
		return f(tx)
	}
	return retry(attempt)
}

func (s *store) inTx(f func(*Tx) error) error {
	return retry(func() error { return s.atomically(f) })
}

type Transaction struct{ cents int }

func (s *store) scan(func(*Transaction) error) error { return s.db.Exec("select") }

func (s *store) eachTransaction(f func(*Transaction) error) error {
	return s.scan(f)
}

type Row struct{}

func (*Row) Scan(...any) error { return nil }

func (s *store) find() *Row { return new(Row) } // lends

type UserRow struct{ Name string }

func (s *store) user() UserRow { return UserRow{} }
