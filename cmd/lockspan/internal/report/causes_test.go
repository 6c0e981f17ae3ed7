package report

import (
	"fmt"
	"strings"
	"testing"
)

const (
	// secondReleasePath is the log of a program that the second release built, and SIGTERM ended.
	secondReleasePath = "testdata/second.jsonl"

	// todaysPath is the log of a read transaction of bbolt's, a writer that must remap, and
	// readers behind that.
	todaysPath = "testdata/today.jsonl"

	// requestsPath is an excerpt from the log of a chi service, whose prices wait for a refresh.
	requestsPath = "testdata/requests.jsonl"
)

// causesIn returns "function delay" for each cause, which must not depend on the order of the lines.
func causesIn(t *testing.T, log string) string {
	t.Helper()
	var got [2][]string
	for i, ordered := range []string{log, newestFirst(log)} {
		for _, c := range overviewOf(t, ordered).Causes {
			got[i] = append(got[i], fmt.Sprint(c.Function, " ", float64(c.Delay)))
		}
	}
	equal(t, "newest first", strings.Join(got[1], ", "), strings.Join(got[0], ", "))
	return strings.Join(got[0], ", ")
}

func heldBy(function string) string { return fmt.Sprintf(`"lock.holder.function":%q`, function) }

// behind says that the main holder was waiting for function, which held b.
func behind(function string, ms float64) string {
	return fmt.Sprintf(`"lock.cause.function":%q,"lock.chain":[{"lock.name":"b","lock.wait_ms":%v,%s}]`, function, ms, heldBy(function))
}

func TestFirstLineNamesTheEndOfTheChainAndVictimsComeAfter(t *testing.T) {
	out := reportOn(t, "", todaysPath)
	first, _, _ := strings.Cut(out, "\n")
	says(t, first, "Fix first: main.backupView (bolt.go:13) caused 9.", "holding bbolt.DB.mmaplock")
	says(t, out, "delay share holder", "100% main.backupView (bolt.go:13) holding bbolt.DB.mmaplock in GET /backup "+
		"It was in main.slowCopy (bolt.go:11) → time.Sleep (time.go:363): sleep.", "Victims",
		"holding bbolt.DB.metalock, because of main.backupView")
	says(t, reportOn(t, "", secondReleasePath), "Fix first: main.(*Shop).Reload (main.go:35) caused at least", "a kill would have cost")
}

func TestDelayGoesToTheEndOfItsChain(t *testing.T) {
	chained := wait("a", 40, summedAt(1), blame("shop.Value", 40), behind("shop.Export", 40))
	plain := wait("a", 10, summedAt(2), blame("shop.Value", 10))
	const passed = `"lock.contention.causes":[{"lock.holder.function":"shop.Value","lock.cause.function":"shop.Export",` +
		`"lock.name":"b","lock.delay_caused_ms":300}]`
	sum := func(more ...string) string {
		return contention("a", 50, 1000, 0, append(more, holders("shop.Value", 1000))...)
	}
	for name, c := range map[string]struct{ log, want string }{
		"before any sum":                 {chained + plain, "shop.Export 40, shop.Value 10"},
		"lines stand for an old sum":     {chained + plain + sum(), "shop.Export 800, shop.Value 200"},
		"a sum knows better":             {chained + sum(totalWaits(50), passed), "shop.Value 700, shop.Export 300"},
		"a sum without chains":           {chained + sum(totalWaits(50)), "shop.Value 1000"},
		"the holder also worked":         {wait("a", 40, blame("shop.Value", 40), behind("shop.Export", 30)), "shop.Export 30, shop.Value 10"},
		"with the cause's direct delays": {chained + wait("b", 25, blame("shop.Export", 25)) + wait("c", 60, blame("db.Query", 60)), "shop.Export 65, db.Query 60"},
	} {
		equal(t, name, causesIn(t, c.log), c.want)
	}
	equal(t, "the holder as released", overviewOf(t, chained+plain).Holders[0].Delay, 50)
}

func TestLeakerWhoseWaitersAllGiveUpIsTheCause(t *testing.T) {
	gaveUp := func(function string, second int) string {
		return wait("a", 100, summedAt(second), `"lock.outcome":"timeout"`, blame(function, 100))
	}
	slow := gaveUp("shop.Slow", 1) + contention("a", 3, 300, 0, `"lock.gave_up":3,"lock.contention.longest_ms":100`, holders("shop.Slow", 300))
	leak := gaveUp("shop.Leak", 6) + contention("a", 40, 4000, 5, `"lock.gave_up":40,"lock.contention.longest_ms":100`)
	equal(t, "causes", causesIn(t, slow+leak), "shop.Leak 4000, shop.Slow 300")

	released := contention("a", 1, 0, 10, holders("shop.Leak", 4000))
	equal(t, "once it has released", causesIn(t, slow+leak+released), "shop.Leak 4000, shop.Slow 300")
}

func TestStallThatIsUnderWayAtTheEndRanksByItsCause(t *testing.T) {
	stall := func(ms float64, more ...string) string {
		return line(msgStall, "a", ms, append(more, `"lock.id":1,"lock.queue_length":4,"lock.start":"2026-01-01T00:00:10Z"`,
			fmt.Sprint(`"lock.waiting_ms":`, 3*ms), heldBy("shop.Value"), `"trace_id":"abcd"`))
	}
	usual := contention("a", 900, 9000, 0, `"lock.contention.longest_ms":20`, holders("shop.Restock", 9000))
	for name, c := range map[string]struct{ log, want string }{
		"its holder":           {usual + stall(5000), "shop.Value 15000, shop.Restock 9000"},
		"the end of its chain": {usual + stall(5000, behind("shop.Export", 5000)), "shop.Export 15000, shop.Restock 9000"},
		"reported twice":       {stall(5000) + stall(15000), "shop.Value 45000"},
		"others came and went": {stall(5000) + contention("a", 1, 10, 20, `"lock.contention.longest_ms":10`), "shop.Value 15000"},
		"it ended": {
			stall(5000) + contention("a", 4, 20000, 12, `"lock.contention.longest_ms":6000`, holders("shop.Value", 20000)), "shop.Value 20000",
		},
	} {
		equal(t, name, causesIn(t, c.log), c.want)
	}
	says(t, reportOn(t, usual+stall(5000, `"lock.holder.leaked":true`)), "Fix first: shop.Value caused at least 15.0 s", "Of those, 4 never ended",
		"abcd shop.Value holding a It returned without releasing. Others were still waiting")
}

func TestDeadlockThatNeverEndsComesBeforeAnyDelay(t *testing.T) {
	deadlock := line(msgDeadlock, "b", 0, []string{`"lock.cycle":[{"lock.wait_ms":900}]`})
	says(t, reportOn(t, wait("a", 9000, blame("shop.Restock", 9000))+deadlock), "Fix first: the deadlock on b.")
	says(t, reportOn(t, deadlock+line(msgStall, "b", 5000, []string{heldBy("shop.Move")})), "Fix first: shop.Move is in a deadlock, holding b.")
}

func TestFirstLineTellsOfAHangThatEndedOnTheSameLock(t *testing.T) {
	slow := wait("a", 9000, blame("shop.Query", 9000))
	says(t, reportOn(t, slow+line(msgStall, "a", 5000, []string{heldBy("shop.Leak"), `"lock.holder.leaked":true`})),
		"by holding a. But look at shop.Leak too, which returned without releasing it.")
	says(t, reportOn(t, slow+line(msgDeadlock, "a", 0, []string{`"lock.cycle":[{"lock.wait_ms":900}]`})), "by holding a. That lock was in a deadlock")
}

func TestNoCulpritIsNamedWhileMoreOfTheWaitingIsUnexplained(t *testing.T) {
	out := reportOn(t, wait("a", 90)+wait("b", 10, blame("shop.Restock", 10)))
	says(t, out, "The log does not say who caused 90% of the waiting.", "10% shop.Restock")
	equal(t, "a verdict", strings.Contains(out, "Fix first"), false)
}

func TestLeadingCauseShowsItsCallersAndRequest(t *testing.T) {
	from := func(caller string, ms float64) string {
		return wait("a", ms, fmt.Sprintf(`"lock.blame":[{"lock.blame_ms":%v,%s,"lock.holder.request":"POST /%s",`+
			`"lock.holder.callers":["shop.%[3]s (a.go:1)","shop.serve (b.go:2)"]}]`, ms, heldBy("shop.helper"), caller))
	}
	says(t, reportOn(t, from("order", 10)+from("batch", 90)+from("refund", 20)),
		"shop.helper holding a in POST /batch At its worst it was called from shop.serve (b.go:2) → shop.batch (a.go:1).")
}

func TestTablesExplainTheirTerms(t *testing.T) {
	says(t, reportOn(t, "", releasedPath), "* trace: for -trace ID", "* holder: its line is where it unlocked", "* gave up: ", "* waking up: ")
	says(t, reportOn(t, "", todaysPath), "Victims: holders that were slow because")
}

func TestFirstLineSaysWhenLocksExplainLittle(t *testing.T) {
	sum := func(ms float64, second int) string {
		return contention("a", 4, ms, second, totalWaits(4), fmt.Sprint(`"lock.contention.longest_ms":`, ms/2), holders("shop.Restock", ms))
	}
	quiet := sum(12, 0) + sum(20, 25)
	says(t, reportOn(t, quiet+end(8)), "Locks and pools explain little here: 32.0 ms of waiting in 30.0 s, and the longest wait took 10.0 ms.",
		"100% shop.Restock holding a")
	for name, log := range map[string]string{
		"a short log with one wait": wait("a", 40, summedAt(1), blame("shop.Restock", 40)),
		"one slow wait":             quiet + wait("a", 200, summedAt(58), blame("shop.Restock", 200)),
		"a burst":                   quiet + sum(90, 50),
		"a stall":                   quiet + line(msgStall, "b", 5, nil),
		"no times":                  wait("a", 1),
		"brief waits are not in it": quiet + wait("a", 1),
		"sums are missing":          quiet + end(9000),
	} {
		equal(t, name, strings.Contains(reportOn(t, log), "explain little"), false)
	}
}
