package logs

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/exporters/internal/fields"
	"github.com/lockspan/lockspan/trace"
)

// lossInterval spaces out the lines about one kind of loss.
const lossInterval = 10 * time.Second

type lossLine struct {
	trace.Loss             // not yet logged
	pause      *time.Timer // runs from each line until the next may follow
}

// noteLosses logs the first loss of a kind at once and sums those that follow.
// A timer logs the sum, because no Totals comes once the program is quiet.
func (w *Writer) noteLosses(t *trace.Totals) {
	for _, loss := range t.Dropped {
		l := w.losses[loss.Reason]
		if l == nil {
			l = new(lossLine)
			w.losses[loss.Reason] = l
		}
		loss.Count += l.Count
		l.Loss = loss
	}
	for _, l := range w.losses {
		switch {
		case t.Final:
			if l.pause != nil {
				l.pause.Stop()
			}
			w.logLoss(l)
		case l.pause == nil:
			w.logLossAndPause(l)
		}
	}
}

func (w *Writer) logLossAndPause(l *lossLine) {
	if l.Count == 0 {
		return
	}
	l.pause = time.AfterFunc(lossInterval, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		l.pause = nil
		w.logLossAndPause(l)
	})
	w.logLoss(l)
}

// logLoss keeps the count for the next line if the output panics.
func (w *Writer) logLoss(l *lossLine) {
	if l.Count == 0 {
		return
	}
	written := w.tryWrite(&entry{
		level:   zerolog.WarnLevel,
		message: fields.Dropped,
		fields:  fields.OfLoss(l.Loss),
		tell:    func(s *speech) { s.loss(l.Loss) },
	})
	if written {
		l.Count = 0
	}
}
