//go:build go1.25

package logs

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/lockspan/lockspan/trace"
)

type logged struct {
	loggedOfRequests
	Level, Message string
	Lock           string  `json:"lock.name"`
	WaitMS         float64 `json:"lock.wait_ms"`
	Waits          int     `json:"lock.contention.waits"`
	Summed         bool    `json:"lock.summed"`
	Hint           string  `json:"lock.hint"`
	TotalWaits     int     `json:"lock.total_waits"`
	Slowest        []struct {
		TraceID string `json:"lock.request.trace_id"`
		Holder  string `json:"lock.holder.function"`
	} `json:"lock.contention.slowest"`
}

// quietLog is a quiet Writer at the default settings, and its output.
type quietLog struct {
	*Writer
	t      *testing.T
	before atomic.Pointer[func()] // each write

	mu    sync.Mutex
	lines []logged
	bytes atomic.Int64
}

func withQuietLog(t *testing.T, level zerolog.Level, test func(*quietLog)) {
	synctest.Test(t, func(t *testing.T) {
		l := &quietLog{t: t}
		l.beforeEachWrite(func() {})
		l.Writer = New(Zerolog(zerolog.New(l).Level(level).With().Timestamp().Logger()), Config{MinWait: ms, WarnWait: 10 * ms, SlowRequest: 100 * ms, Quiet: true})
		test(l)
	})
}

func (l *quietLog) beforeEachWrite(f func()) { l.before.Store(&f) }

func (l *quietLog) Write(p []byte) (int, error) {
	(*l.before.Load())()
	l.mu.Lock()
	defer l.mu.Unlock()
	var line logged
	err := json.Unmarshal(p, &line)
	l.lines = append(l.lines, line)
	l.bytes.Add(int64(len(p)))
	return len(p), err
}

func (l *quietLog) found(message string) (lines []logged) {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, line := range l.lines {
		if line.Message == message {
			lines = append(lines, line)
		}
	}
	return lines
}

func (l *quietLog) summed() (waits int) {
	for _, line := range l.found("lock.contention") {
		waits += line.Waits
	}
	return waits
}

func (l *quietLog) equal(what string, got, want any) {
	l.t.Helper()
	if got != want {
		l.t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func (l *quietLog) isIdle() {
	l.t.Helper()
	synctest.Wait()
	l.sums.mu.Lock()
	defer l.sums.mu.Unlock()
	l.equal("a timer is set", l.sums.timer != nil, false)
}

func waitOf(lock string, d time.Duration, err error) *trace.Wait {
	return &trace.Wait{
		Lock: trace.Lock{Name: lock}, Err: err, Blame: []trace.Blame{{Actor: trace.Actor{Goroutine: 2, Stack: stackOf("Restock")}, Share: d}},
		Waiter: trace.Waiter{Actor: trace.Actor{Goroutine: 1, Stack: stackOf("Order"), Request: requestOf(byte(d/ms) | 1)}, Start: time.Now().Add(-d), Duration: d},
	}
}

func (l *quietLog) count(tallies ...trace.Tally) { offer(l.Writer, &trace.Totals{Locks: tallies}) }
func (l *quietLog) stop()                        { offer(l.Writer, &trace.Totals{Final: true}) }

func TestSteadyContentionStaysWithinTenKilobytesASecondAndLosesNoWait(t *testing.T) {
	for _, locks := range []int{1, 256} {
		withQuietLog(t, zerolog.DebugLevel, func(l *quietLog) {
			const seconds = 60
			waits, random := 0, rand.New(rand.NewPCG(1, 2))
			for range seconds * 8 {
				tallies := make([]trace.Tally, locks)
				for i := range tallies {
					name, d := fmt.Sprint("lock ", i, strings.Repeat("\u202e", 10)), time.Duration(float64(ms)*(2+float64(i+9)*random.ExpFloat64()))
					if random.IntN(locks) < 16 {
						offer(l.Writer, waitOf(name, d, []error{nil, context.Canceled}[random.IntN(2)]))
						offer(l.Writer, &trace.Hold{Lock: trace.Lock{Name: name}, Duration: d, WaitersBlocked: 1})
					}
					tallies[i] = tallyOf(name, d, ms)
					tallies[i].Sites = []trace.SiteTally{{Site: stackOf(fmt.Sprint("f", random.IntN(100)))[0], DelayCaused: d}}
					waits += 2
				}
				l.count(tallies...)
				time.Sleep(time.Second / 8)
			}
			if sums, size := l.found("lock.contention"), l.bytes.Load(); size > seconds*10_000 || len(sums) < seconds/6 {
				t.Errorf("%d locks: %d bytes a second, and %d sums", locks, size/seconds, len(sums))
			}
			time.Sleep(10 * time.Minute)
			l.equal("waits summed", l.summed(), waits)
			l.isIdle()
		})
	}
}

func TestFirstUnusualAndFailedWaitsAreLoggedSingly(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		adds := func(what string, want int, lock string, d time.Duration, err error) {
			before := len(l.found("lock.wait"))
			for range 6 {
				offer(l.Writer, waitOf(lock, d, err))
			}
			l.equal(what, len(l.found("lock.wait"))-before, want)
		}
		adds("the first", 3, "stock", 20*ms, nil)
		adds("more of the same", 0, "stock", 30*ms, nil)
		adds("unusually slow", 1, "stock", 50*ms, nil)
		adds("another kind", 3, "prices", 20*ms, nil)
		adds("those that gave up", 6, "stock", 20*ms, context.Canceled)
		time.Sleep(exampleEvery)
		adds("an example later", 1, "stock", 20*ms, nil)
		l.equal("marked as summed", l.found("lock.wait")[0].Summed, true)
	})
}

func TestSumComesByItselfWithTheSlowestRequestsAndLeavesNoTimer(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		for _, d := range []time.Duration{3 * ms, 9 * ms, 5 * ms, 7 * ms} {
			offer(l.Writer, waitOf("stock", d, nil))
		}
		tally := tallyOf("stock", 3*ms, 9*ms, 5*ms, 7*ms, 41*ms)
		tally.LongestRequest, tally.WakeUp = requestOf(0xff), 60*ms
		l.count(tally)
		time.Sleep(sumInterval)
		sum := l.found("lock.contention")[0]
		l.equal("sum", fmt.Sprint(sum.Level, " ", sum.Waits, " ", sum.WaitMS), "warn 5 65")
		l.equal("slowest", sum.Slowest[0].TraceID[:2]+sum.Slowest[1].TraceID[:2]+sum.Slowest[2].TraceID[:2], "ff0907")
		l.equal("a culprit", sum.Slowest[1].Holder, "example.com/shop.Restock")
		l.equal("hint", sum.Hint, cpuHint)
		l.isIdle()
	})
}

func TestWaitWhoseRecordAndTallyFallEitherSideOfASumIsListedOnce(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.count(tallyOf("stock", 20*ms))
		wait := waitOf("stock", 302*ms, nil)
		offer(l.Writer, wait)
		time.Sleep(sumInterval)
		tally := tallyOf("stock", wait.Duration)
		tally.LongestRequest = wait.Request
		l.count(tally)
		l.stop()

		sums := l.found("lock.contention")
		l.equal("sums", len(sums), 2)
		l.equal("listed", len(sums[0].Slowest)+len(sums[1].Slowest), 1)
	})
}

func TestTriflingWaitsAreLoggedOnlyToMakeOtherTotalsExact(t *testing.T) {
	for _, level := range []zerolog.Level{zerolog.InfoLevel, zerolog.WarnLevel} {
		for slow, want := range map[time.Duration]int{ms: 0, 20 * ms: 3} {
			withQuietLog(t, level, func(l *quietLog) {
				l.count(tallyOf("prices", ms, ms))
				l.isIdle()
				l.count(tallyOf("stock", slow))
				l.stop()
				l.equal("waits summed", l.summed(), want)
				time.Sleep(time.Hour)
				l.equal("waits summed later", l.summed(), want)
			})
		}
	}
}

func TestBlockedOutputDelaysTheSumsAndLosesNone(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		gate := make(chan struct{})
		l.beforeEachWrite(func() { <-gate })
		for range 10_000 { // more than a sink's queue holds
			l.wants(&trace.Totals{Locks: []trace.Tally{tallyOf("stock", 20*ms)}})
			time.Sleep(time.Second / 8)
		}
		close(gate)
		synctest.Wait()
		l.stop()
		l.equal("waits summed", l.summed(), 10_000)
	})
}

func TestOutputThatPanicsLosesNoSumAndKeepsNoTimerGoing(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.beforeEachWrite(func() { panic("a broken writer") })
		l.count(tallyOf("stock", 20*ms))
		time.Sleep(sumInterval)
		l.isIdle()
		l.beforeEachWrite(func() {})
		l.count(tallyOf("stock", 20*ms))
		time.Sleep(sumInterval)
		l.equal("waits summed", l.summed(), 2)
	})
}

func TestBusyLockIsSummedAtOnceAndThenEveryFiveSeconds(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		const ticks = 8 // in a second
		linesAfter := make(map[int]int)
		for i := 1; i <= 120*ticks; i++ {
			l.count(tallyOf("stock", 20*ms))
			time.Sleep(time.Second / ticks)
			if lost := i - l.summed(); lost > max(ticks, i/3+ticks) || lost > 5*ticks+1 {
				t.Fatalf("a kill after %d waits would lose %d", i, lost)
			}
			linesAfter[i/ticks] = len(l.found("lock.contention"))
		}
		l.equal("lines in the second minute", linesAfter[119]-linesAfter[59], 12)
		l.equal("early lines are few", linesAfter[59] <= 12+4, true)
	})
}

func TestEndLineCountsTheWaitsOfAllSums(t *testing.T) {
	for _, level := range []zerolog.Level{zerolog.InfoLevel, zerolog.WarnLevel} {
		withQuietLog(t, level, func(l *quietLog) {
			l.count(tallyOf("stock", 20*ms, ms), tallyOf("prices", 30*ms))
			time.Sleep(sumInterval)
			l.equal("the second sum's count", l.found("lock.contention")[1].TotalWaits, 3)
			l.equal("end lines before the end", len(l.found("lock.end")), 0)
			l.stop()
			l.equal("the end's count", l.found("lock.end")[0].TotalWaits, 3)
			l.equal("its level", l.found("lock.end")[0].Level, level.String())
		})
	}
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		l.stop()
		l.equal("end lines in a log without sums", len(l.found("lock.end")), 0)
	})
}

func TestManyQuickHandOversAreNoShortageOfCPU(t *testing.T) {
	withQuietLog(t, zerolog.InfoLevel, func(l *quietLog) {
		tally := tallyOf("stock", slices.Repeat([]time.Duration{ms / 100}, 2000)...)
		tally.WakeUp = 19 * ms
		l.count(tally)
		l.stop()
		l.equal("hint", l.found("lock.contention")[0].Hint, "")
	})
}

func TestPercentilesFollowTheWaitsWithinABucket(t *testing.T) {
	var waits []time.Duration
	for i := range 1000 {
		waits = append(waits, time.Duration(i+1)*ms/10)
	}
	tally := tallyOf("stock", waits...)
	for _, p := range []float64{1, 30, 50, 90, 99} {
		if got := sumOf(&tally).percentile(p); (got - time.Duration(p)*ms).Abs() > ms/5 {
			t.Errorf("percentile %v is %v", p, got)
		}
	}
}
