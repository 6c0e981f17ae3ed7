//go:build lockspan_explore

package explore

import "iter"

// coroutine is a goroutine that runs only between resume and suspend.
type coroutine struct {
	body  func()
	next  func() (struct{}, bool)
	yield func(struct{}) bool
	stop  func()
}

func (c *coroutine) resume()  { c.next() }
func (c *coroutine) suspend() { c.yield(struct{}{}) }

// coroutinePool reuses coroutines, because growing a new stack costs more than
// a whole run. One is not reused within a run: locks tell threads apart by
// goroutine id.
type coroutinePool struct{ idle, spent []*coroutine }

// get returns a coroutine that will run body, and suspend when that returns.
func (p *coroutinePool) get(body func()) *coroutine {
	if n := len(p.idle); n > 0 {
		c := p.idle[n-1]
		p.idle = p.idle[:n-1]
		c.body = body
		return c
	}
	c := &coroutine{body: body}
	c.next, c.stop = iter.Pull(func(yield func(struct{}) bool) {
		c.yield = yield
		for more := true; more; more = yield(struct{}{}) {
			c.body()
		}
	})
	return c
}

func (p *coroutinePool) put(c *coroutine) { p.spent = append(p.spent, c) }

func (p *coroutinePool) endRun() {
	p.idle = append(p.idle, p.spent...)
	p.spent = p.spent[:0]
}

func (p *coroutinePool) close() {
	for _, c := range p.idle {
		c.stop()
	}
}
