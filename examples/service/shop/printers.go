package shop

import (
	"context"
	"fmt"
	"time"
)

const (
	printerCount = 2
	queueLength  = 64
	labelTime    = 2 * time.Millisecond
)

// Printers is a pool of workers that print shelf labels. It has no lock, only channels, so it takes
// a build by "lockspan go" to say why a request waited here.
type Printers struct {
	jobs chan printJob
	off  chan struct{}
}

type printJob struct {
	labels  int
	printed chan<- struct{}
}

// NewPrinters starts the workers, which run until Close.
func NewPrinters() *Printers {
	p := &Printers{jobs: make(chan printJob, queueLength), off: make(chan struct{})}
	for range printerCount {
		go p.work()
	}
	return p
}

// Close has each worker stop once it is idle.
func (p *Printers) Close() { close(p.off) }

// Labels queues a label for each item of lot, and waits until they are printed or ctx is done.
func (p *Printers) Labels(ctx context.Context, lot Lot) error {
	printed := make(chan struct{}, 1) // so that a worker need not wait for a caller that has gone
	select {
	case p.jobs <- printJob{lot.Quantity, printed}:
	case <-ctx.Done():
		return fmt.Errorf("queueing labels for %s: %w", lot.SKU, ctx.Err())
	}
	select {
	case <-printed:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("printing labels for %s: %w", lot.SKU, ctx.Err())
	}
}

func (p *Printers) work() {
	for {
		select {
		case job := <-p.jobs:
			printLabels(job.labels)
			job.printed <- struct{}{}
		case <-p.off:
			return
		}
	}
}

func printLabels(count int) { time.Sleep(time.Duration(count) * labelTime) }
