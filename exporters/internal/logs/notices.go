package logs

import (
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
)

type notice struct {
	level zerolog.Level
	text  string
}

// notices has a lock of its own, so that adding one never waits for the output.
type notices struct {
	mu     sync.Mutex
	all    []notice
	logged int
}

func (n *notices) add(one notice) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !slices.Contains(n.all, one) {
		n.all = append(n.all, one)
	}
}

func (n *notices) next() (one notice, ok bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.logged == len(n.all) {
		return notice{}, false
	}
	n.logged++
	return n.all[n.logged-1], true
}

// Notice logs a probable mistake in the set-up, once. It does not block: the
// line is written by another goroutine, and at the latest with the final totals.
func (w *Writer) Notice(text string) { w.note(notice{zerolog.WarnLevel, text}) }

// Inform is Notice for something that the user asked for. It is no warning, and is shown
// even by a log that has only warnings or errors.
func (w *Writer) Inform(text string) { w.note(notice{zerolog.InfoLevel, text}) }

func (w *Writer) note(n notice) {
	w.notices.add(n)
	go w.WriteNotices()
}

// WriteNotices returns once all notices so far have been written.
func (w *Writer) WriteNotices() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.logNotices()
}

func (w *Writer) logNotices() {
	for n, ok := w.notices.next(); ok; n, ok = w.notices.next() {
		w.tryWrite(&entry{
			level:    n.level,
			askedFor: n.level == zerolog.InfoLevel,
			message:  fields.Setup,
			fields:   fields.OfNotice(n.text),
			tell:     func(s *speech) { s.say("%s.", n.text) },
		})
	}
}
