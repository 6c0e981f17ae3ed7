package report

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/internal/testrun"
)

func line(m message, lock string, ms float64, more []string) string {
	return fmt.Sprintf(`{"lock.name":"%s","lock.wait_ms":%v,%s}`+"\n", lock, ms, strings.Join(append(more, fmt.Sprintf(`"message":%q`, m)), ","))
}

func wait(lock string, ms float64, more ...string) string { return line(msgWait, lock, ms, more) }

// summedAt marks a wait that began at a given second.
func summedAt(second int) string {
	return fmt.Sprintf(`"lock.summed":true,"lock.start":"2026-01-01T00:00:%02d.5Z"`, second)
}

func goroutine(id int) string { return fmt.Sprint(`"lock.goroutine":`, id) }

// contention covers five seconds from a given one.
func contention(lock string, waits int, ms float64, second int, more ...string) string {
	return line(msgContention, lock, ms, append(more,
		fmt.Sprintf(`"lock.contention.waits":%d,"lock.start":"2026-01-01T00:00:%02dZ","lock.contention.interval_ms":5000`, waits, second)))
}

func blame(function string, ms float64) string {
	return fmt.Sprintf(`"lock.blame":[{"lock.holder.function":%q,"lock.blame_ms":%v}]`, function, ms)
}

func TestEveryWaitCountsOnce(t *testing.T) {
	single := func(second int) string { return wait("a", 10, summedAt(second), blame("shop.Restock", 10)) }
	sum := func(second int) string {
		return contention("a", 7, 70, second, `"lock.holders":[{"lock.holder.function":"shop.Restock","lock.delay_caused_ms":70}]`)
	}
	var many string
	for i := range 100 {
		many += wait("a", 10, summedAt(1+i%2), goroutine(i), blame("shop.Restock", 10))
	}
	for name, c := range map[string]struct {
		log   string
		waits int64
	}{
		"singly and in a sum":                      {single(1) + single(2) + sum(0), 7},
		"its line comes after the sum":             {sum(0) + single(4), 7},
		"killed before the first sum":              {single(1) + single(2), 2},
		"killed before the next":                   {single(1) + sum(0) + single(6), 8},
		"rotated files, the newest first":          {single(6) + sum(5) + single(1) + sum(0) + single(2), 14},
		"killed, the newest line first":            {single(6) + sum(0) + single(1), 8},
		"many that the sum has, and it comes last": {many + single(6) + sum(0), 8},
		"beside a log without sums":                {single(1) + wait("a", 10, blame("shop.Restock", 10)) + sum(0), 8},
		"in a summary too":                         {line(msgSummary, "a", 20, []string{summedAt(1), `"lock.summary.waits":2`}) + sum(0), 7},
		"summed under the name of others":          {single(1) + strings.Replace(sum(0), `"a"`, `"(other)"`, 1), 7},
	} {
		o := overviewOf(t, c.log)
		equal(t, name+": waits", o.Total.Waits, c.waits)
		equal(t, name+": time", o.Locks[0].Waited, millis(10*c.waits))
		equal(t, name+": the holder's", o.Holders[0].Delay, millis(10*c.waits))
		equal(t, name+": notes", len(o.Notes), 0)
	}
}

func TestARequestsWaitCountsOnceWhetherListedOrLogged(t *testing.T) {
	listed := contention("a", 7, 90, 0, `"lock.contention.slowest":[{"lock.request.trace_id":"aa","lock.wait_ms":30},{"lock.request.trace_id":"bb","lock.wait_ms":20}]`)
	log := wait("a", 30, summedAt(1), `"trace_id":"aa","lock.request.name":"GET /stock"`, blame("shop.Value", 30),
		`"lock.holder.function":"shop.Value","lock.cause.function":"shop.Export","lock.cause.chain":"a held by shop.Value → b held by shop.Export"`) + listed
	says(t, reportOn(t, log), "30.0 ms aa GET /stock waited for a, because of shop.Export 20.0 ms bb waited for a")
	says(t, reportOn(t, log, "-trace", "aa"), "(GET /stock) has 1 wait in this log, at least 30.0 ms", "b held by shop.Export", "the cause: shop.Export")
	says(t, reportOn(t, log, "-trace", "bb"), "has 1 wait in this log, at least 20.0 ms", "one of the slowest")
}

func TestTraceIDOfZerosIsNoRequest(t *testing.T) {
	equal(t, "requests", len(overviewOf(t, wait("a", 5, `"trace_id":"00000000000000000000000000000000"`)).Requests), 0)
}

func TestReleasedSummaryCountsForItsRequestAndForNoLock(t *testing.T) {
	log := wait("a", 10, `"trace_id":"aa"`) + line(msgSummary, "a", 300, []string{`"trace_id":"aa","lock.summary.waits":800`})
	says(t, reportOn(t, log), "1 wait took at least 10.0 ms", "310 ms aa", "another 800 waits, 300 ms")
}

func TestReadersThatOverlapShareTheDelay(t *testing.T) {
	o := overviewOf(t, contention("a", 1, 110, 0, `"lock.wakeup_ms":10,"lock.others_ms":100`,
		`"lock.holders":[{"lock.holder.function":"shop.Read","lock.delay_caused_ms":300}]`))
	equal(t, "delay", o.Holders[0].Delay, 75)
}

func TestDelayThatIsMostlyWakingUpIsAShortageOfCPU(t *testing.T) {
	says(t, reportOn(t, wait("a", 100, `"lock.wakeup_ms":90`)), "The process is short of CPU: for 90% of the delay")
	equal(t, "a request's culprit", overviewOf(t, wait("a", 100, `"lock.wakeup_ms":90,"trace_id":"a","lock.holder.function":"f"`)).Requests[0].Holder, "")
	equal(t, "summed", overviewOf(t, contention("a", 9, 100, 0, `"lock.wakeup_ms":51`)).ShortOfCPU, true)
	handOvers := contention("a", 50_000, 500, 0, `"lock.wakeup_ms":450`)
	equal(t, "many quick hand-overs", overviewOf(t, handOvers).ShortOfCPU, false)
	says(t, reportOn(t, handOvers), "No holder stands out: 90% of the waiting was the hand-over")
	equal(t, "beside a stall", overviewOf(t, wait("a", 3, `"lock.wakeup_ms":3`)+line(msgStall, "b", 5000, nil)).ShortOfCPU, false)
	equal(t, "less than half", overviewOf(t, wait("a", 100, `"lock.wakeup_ms":49`)).ShortOfCPU, false)
}

func TestStallSaysThatALockWasLeakedAndKeepsItsStack(t *testing.T) {
	const holder = `"lock.id":1,"lock.queue_length":3,"lock.holder.goroutine":9,"lock.holder.function":"shop.Refund"`
	says(t, reportOn(t, line(msgStall, "a", 5000, []string{holder, `"lock.holder.leaked":true`})),
		"3 goroutines waiting", "Held by shop.Refund, which returned without releasing it.")
	says(t, reportOn(t, line(msgStall, "a", 5000, []string{holder, `"lock.holder.status":"sleep","lock.holder.stacktrace":"shop.nap\n\t/a/b.go:1\n"`})+
		line(msgStall, "a", 9000, []string{holder})), "reported 2 times Blocked for 9.00 s", "now in sleep. shop.nap (b.go:1)")
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties pools too
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsBoundedWhateverTheNames(t *testing.T) {
	testrun.SkipUnderRace(t)
	const lines = 40_000
	before := liveHeap() // an observer that another test has started leaves its tables behind
	o, s := newOverview(1, ""), newTraceReport("f")
	in := newReader(func(r *record) {
		o.add(r)
		s.add(r)
	})
	padding := strings.Repeat("x", 600)
	in.write([]byte(wait("costly", 1000, `"trace_id":"a"`, blame("shop.Restock", 1000))))
	for i := range lines {
		name := fmt.Sprint(i, padding)
		in.write([]byte(wait(name, 1, summedAt(1), fmt.Sprintf(`"trace_id":"f%d","lock.request.name":%q,"lock.holder.function":%q`, i, name, name), blame(name, 1))))
		in.write([]byte(line(msgStall, name, 0, []string{`"trace_id":"f"`})))
		in.write([]byte(line(msgDropped, "", 0, []string{fmt.Sprintf(`"lock.drop.reason":%q`, name)})))
		if i%4 == 0 {
			cause := lost(100, fmt.Sprintf(`"function":%[1]q,"site":%[1]q,"holds":%[1]q`, name))
			in.write([]byte(routeSum(name, i, 3, 1, 100, cause) + requestLine(name, i, 100, false, cause)))
		}
		if i%100 == 0 { // begins too light to keep, and is never idle for long
			in.write([]byte(wait("busy", 0.5+float64(i/(lines-100))*900, `"trace_id":"b"`, goroutine(i))))
		}
	}
	in.flush()
	in.finish()
	if used := liveHeap() - before; used > 45<<20 {
		t.Errorf("%d MB are in use", used>>20)
	}
	runtime.KeepAlive(s)
	if err := o.finish(&in.inputCounts); err != nil {
		t.Fatal(err)
	}
	equal(t, "waits", o.Total.Waits, 1+lines+lines/100)
	equal(t, "requests", o.Verdict.Requests, lines)
	equal(t, "the costliest lock", o.Locks[0].Waited, 1100)
	equal(t, "the slowest request", o.Requests[0].Waited, 1100)
	equal(t, "the worst holder", o.Holders[0].Function, "shop.Restock")
	equal(t, "stalls", int64(len(o.Hangs))+o.Omitted, lines)
}

func TestEachHintOfAStallHasALineOfItsOwn(t *testing.T) {
	report := reportOn(t, line(msgStall, "a", 5000, []string{`"lock.hint":"One thing.\nAnother."`}))
	says(t, report, "One thing. Another.")
}
