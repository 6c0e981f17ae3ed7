package report

import (
	"strings"
	"testing"
)

func TestTraceNamesTheHolderThatASumGivesForItsWait(t *testing.T) {
	sum := func(named string) string {
		return contention("a", 7, 90, 0, `"lock.holders":[{"lock.holder.function":"shop.Read","lock.delay_caused_ms":60},`+
			`{"lock.holder.function":"shop.Save","lock.holder.site":"/a/save.go:7","lock.delay_caused_ms":30}]`,
			`"lock.contention.slowest":[{"lock.request.trace_id":"aa","lock.wait_ms":20`+named+`}]`)
	}
	out := reportOn(t, sum(","+heldBy("shop.Save")+`,"lock.cause.function":"shop.Export"`), "-trace", "aa")
	says(t, out, "mainly behind shop.Save (save.go:7) the cause: shop.Export")
	equal(t, "names a bystander", strings.Contains(out, "shop.Read"), false)
	says(t, reportOn(t, sum(""), "-trace", "aa"), "at that time, shop.Read delayed all its waiters by 60.0 ms", "(save.go:7) delayed all its waiters by 30.0 ms")
}

func TestTraceSaysWhatTheHolderWasDoing(t *testing.T) {
	log := wait("a", 200, `"trace_id":"aa","lock.blame":[{"lock.blame_ms":200,"lock.holder.function":"shop.Save",`+
		`"lock.holder.status":"sleep","lock.holder.activity":["shop.nap (a.go:1)","shop.Save (a.go:9)"]}]`)
	says(t, reportOn(t, log, "-trace", "aa"), "200 ms behind shop.Save It was in shop.nap (a.go:1): sleep.")
}

func TestTraceSaysWhenThoseThatItDelayedAreNotInTheLog(t *testing.T) {
	hold := func(waiters string) string {
		return line(msgHold, "a", 100, []string{`"trace_id":"aa","lock.waiters_blocked":` + waiters})
	}
	delayed := wait("a", 90, `"trace_id":"bb","lock.holder.trace_id":"aa"`, heldBy("shop.Save"))
	says(t, reportOn(t, hold("15")+delayed, "-trace", "aa"), "The rest of the 15 goroutines that it delayed have no line of their own")
	says(t, reportOn(t, hold("15"), "-trace", "aa"), "Those that it delayed have no line of their own")
	equal(t, "all are listed", strings.Contains(reportOn(t, hold("1")+delayed, "-trace", "aa"), "no line of their own"), false)
}

func TestWaitThatTwoSumsListIsCountedOnce(t *testing.T) {
	sum := func(second int, named string) string {
		return contention("a", 8, 2000, second, `"lock.contention.slowest":[{"lock.request.trace_id":"aa","lock.wait_ms":301.976625`+named+`}]`)
	}
	full, bare := sum(1, ","+heldBy("shop.Refresh")), sum(2, "")
	for _, log := range []string{full + bare, bare + full} {
		says(t, reportOn(t, log, "-trace", "aa"), "has 1 wait in this log, at least 302 ms", "mainly behind shop.Refresh")
		request := overviewOf(t, log).Requests[0]
		equal(t, "waited", request.Waited, 301.976625)
		equal(t, "holder", request.Holder, "shop.Refresh")
	}
}

func TestChainOfAnOlderLogIsACycleOnlyIfItComesBackToAGoroutine(t *testing.T) {
	for _, c := range []struct {
		kind, lastHolder string
		isCycle          bool
	}{
		{"pool", "3", false},
		{"pool", "1", false},
		{"rw_mutex", "3", false},
		{"rw_mutex", "1", true},
	} {
		log := wait("a", 90, `"trace_id":"aa","lock.id":5,"lock.kind":"`+c.kind+`","lock.holder.goroutine":2`, goroutine(1), heldBy("shop.Save"),
			`"lock.cause.chain":"a held by shop.Save → a held by shop.Save (a cycle)"`,
			`"lock.chain":[{"lock.name":"a","lock.id":5,"lock.holder.goroutine":`+c.lastHolder+`}]`)
		equal(t, c.kind+" held last by "+c.lastHolder, strings.Contains(reportOn(t, log, "-trace", "aa"), "a cycle"), c.isCycle)
	}
}
