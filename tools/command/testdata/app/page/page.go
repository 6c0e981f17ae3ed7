// Package page has a struct with locks and no pointers, which can be in any memory.
package page

import (
	"fmt"
	"sync"
	"time"
)

type Page struct {
	mu      sync.Mutex
	adds    int
	rw      sync.RWMutex
	version int
	Data    [64]byte
}

func (p *Page) String() string { return fmt.Sprintf("%d adds, version %d", p.adds, p.version) }

func (p *Page) Add(meanwhile func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	increment(&p.adds)
	meanwhile()
}

func (p *Page) Write(meanwhile func()) {
	p.rw.Lock()
	defer p.rw.Unlock()
	increment(&p.version)
	meanwhile()
}

func (p *Page) Read(meanwhile func()) {
	p.rw.RLock()
	defer p.rw.RUnlock()
	before := p.version
	meanwhile()
	if p.version != before {
		panic("a writer got in beside a reader")
	}
}

// Visit holds each lock briefly. It does not call Add or Write, so that a log tells the
// waits that it causes, whose number is chance, from theirs.
func (p *Page) Visit() {
	p.mu.Lock()
	increment(&p.adds)
	p.mu.Unlock()
	p.rw.Lock()
	increment(&p.version)
	p.rw.Unlock()
	p.Read(pause)
}

// increment is slow, so that it loses a count if a lock lets two goroutines in.
func increment(n *int) {
	before := *n
	pause()
	*n = before + 1
}

func pause() { time.Sleep(time.Millisecond) }
