package report

import (
	"fmt"
	"strings"
	"testing"
)

func holders(function string, ms float64) string {
	return fmt.Sprintf(`"lock.holders":[{"lock.holder.function":%q,"lock.delay_caused_ms":%v}]`, function, ms)
}

func totalWaits(n int) string { return fmt.Sprintf(`"lock.total_waits":%d`, n) }

func end(waits int) string { return fmt.Sprintf(`{%s,"message":"lock.end"}`+"\n", totalWaits(waits)) }

// cleanLog has 7 waits that took 70 ms, from a process that ended cleanly.
func cleanLog() string {
	return wait("a", 10, summedAt(1), blame("shop.Restock", 10)) + contention("a", 7, 70, 0, totalWaits(7), holders("shop.Restock", 70)) + end(7)
}

func later(log string) string { return strings.ReplaceAll(log, "T00:", "T01:") }

func TestHeadingSaysAtLeastAndWhyWheneverWaitsMayBeMissing(t *testing.T) {
	single := wait("a", 10, summedAt(8), blame("shop.Restock", 10))
	first, second := contention("a", 7, 70, 0, totalWaits(7)), contention("a", 3, 30, 5, totalWaits(10))
	dropped := func(reason string) string {
		return line(msgDropped, "", 0, []string{`"lock.drop.count":4,"lock.drop.reason":"` + reason + `"`})
	}
	const killed = "the last sums are missing, if there were any, since the process was killed"
	for name, c := range map[string]struct{ log, why string }{
		"a clean end":                      {first + single + second + end(10), ""},
		"two processes that end":           {cleanLog() + later(cleanLog()), ""},
		"only spans were dropped":          {cleanLog() + dropped("export_failed"), ""},
		"the service has locks of its own": {cleanLog() + `{"msg":"acquired","lock_id":"9f-e1","lock":{"name":"jobs"}}`, ""},
		"killed before any sum":            {single, killed},
		"killed just after a sum":          {first + single + second, killed},
		"killed, and started again":        {first + later(cleanLog()), killed},
		"the beginning was rotated":        {second + end(10), "the sums of 7 waits are not in this part of the log"},
		"the second release":               {contention("a", 7, 70, 0), "this release did not mark a clean end"},
		"the second release, killed":       {contention("a", 7, 70, 0) + single, killed},
		"the first release":                {wait("a", 10), "logged singly and not summed"},
		"records were dropped":             {cleanLog() + dropped("queue_full"), "lockspan dropped 4 records"},
		"a waiter is stuck at the end":     {cleanLog() + line(msgStall, "b", 5000, nil), "waits that never ended"},
	} {
		heading, _, _ := strings.Cut(reportOn(t, c.log), "\n\n")
		equal(t, name+": at least", strings.Contains(heading, "at least"), c.why != "")
		equal(t, name+": reasons", len(overviewOf(t, c.log).Partial), min(len(c.why), 1))
		says(t, heading, c.why)
	}
}
