package report

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

// Causes as the log lists them, without their times.
const (
	behindRefresh = `"function":"example.com/shop.(*Catalog).Refresh","site":"/src/catalog.go:97","state":"network",` +
		`"in":"example.com/rates.(*Client).Fetch","behind":true,"request":"POST /refresh","holds":"shop.Catalog.mu"`
	inWarehouse = `"function":"example.com/shop.callWarehouse","site":"/src/stock.go:12","state":"network"`
	inOwnSelect = `"function":"example.com/shop.poll","site":"/src/poll.go:5","state":"select"`
)

func at(second float64) string {
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(second * float64(time.Second)))
	return `"lock.start":"` + start.Format(time.RFC3339Nano) + `"`
}

func lost(ms float64, cause string) string { return fmt.Sprintf(`{"ms":%v,"parts":9,%s}`, ms, cause) }

// routeSum is a lock.requests line for one second. Its quick requests took 1 ms each.
func routeSum(route string, second, quick, slow int, slowMS float64, causes ...string) string {
	return fmt.Sprintf(`{"lock.request.name":%q,%s,"lock.requests.interval_ms":1000,"lock.requests.threshold_ms":100,`+
		`"lock.requests.count":%d,"lock.requests.time_ms":%v,"lock.requests.longest_ms":%v,"lock.requests.slow":%d,`+
		`"lock.requests.slow_ms":%[7]v,"lock.requests.examined_ms":%[7]v,"lock.causes":[%s],"message":"lock.requests"}`+"\n",
		route, at(float64(second)), quick+slow, float64(quick)+slowMS, max(1, slowMS/float64(max(slow, 1))), slow, slowMS,
		strings.Join(causes, ","))
}

func traceID(n int) string { return fmt.Sprintf("%08x%024x", n, 1) }

func requestLine(route string, id int, ms float64, stuck bool, parts ...string) string {
	return fmt.Sprintf(`{"lock.request.name":%q,"trace_id":%q,%s,"lock.request.duration_ms":%v,"lock.request.stuck":%v,`+
		`"lock.parts":[%s],"message":"lock.request"}`+"\n", route, traceID(id), at(0), ms, stuck, strings.Join(parts, ","))
}

func ended(requests int) string {
	return fmt.Sprintf(`{"lock.total_waits":0,"lock.total_requests":%d,"message":"lock.end"}`+"\n", requests)
}

func firstParagraph(report string) string {
	first, _, _ := strings.Cut(report, "\n\n")
	return first
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("%q is in:\n%s", part, text)
		}
	}
}

func shopLog() string {
	return routeSum("GET /price", 0, 9000, 380, 121_600, lost(114_304, behindRefresh), lost(5000, inWarehouse)) +
		routeSum("GET /stock", 0, 400, 2, 1280, lost(1241.6, inWarehouse)) +
		routeSum("GET /health", 0, 58, 0, 0) + ended(9840)
}

func TestReportBeginsWithTheCauseItsRouteAndItsShare(t *testing.T) {
	const want = `Fix first: shop.(*Catalog).Refresh (catalog.go:97) causes 94% of the time of slow GET /price requests.
  It holds shop.Catalog.mu while it is in rates.(*Client).Fetch, waiting for the network.
382 of 9,840 requests took over 100 ms, and 98% of their time is explained.

Where slow requests spent their time
  route       slow     p99  share
  GET /price   380  320 ms    94%  behind shop.(*Catalog).Refresh in POST /refresh, for shop.Catalog.mu
  GET /stock     2  640 ms    97%  in shop.callWarehouse, waiting for the network

Routes with no slow request
  route        requests   median      p99  longest  mean lock wait
  GET /health        58  1.00 ms  1.00 ms  1.00 ms            0 ms

Read 4 records in 4 lines.
`
	equal(t, "the report", reportOn(t, shopLog()), want)

	o := overviewOf(t, shopLog())
	equal(t, "the function", o.Verdict.FixFirst.Function, "example.com/shop.(*Catalog).Refresh")
	equal(t, "its route", o.Verdict.FixFirst.Route, "GET /price")
	equal(t, "its share", o.Verdict.FixFirst.Share, 0.94)
	equal(t, "waits for locks", o.Total.Waits, 0)
}

func TestLogOfARealServiceNamesItsCauseAndTheUsersOwnCallers(t *testing.T) {
	report := reportOn(t, "", requestsPath)
	says(t, firstParagraph(report), "Fix first: main.(*Catalog).Refresh (catalog.go:11)", "GET /chi/price/{id}")
	says(t, report, "At its worst it was called from main.")
	lacks(t, report, "chi.(", "middleware.", "may be missing")
}

func TestHealthyLogGivesItsRoutesAndNoCulprit(t *testing.T) {
	log := routeSum("GET /price", 0, 500, 0, 0) + wait("stock", 60, blame("shop.Restock", 60))
	report := reportOn(t, log)
	says(t, firstParagraph(report), "No request was slow. 0 of 500 requests took over 100 ms.")
	says(t, report, "GET /price 500", "the last sums are missing")
	lacks(t, report, "Fix first")
}

func TestWaitsThatNoRequestFeltAreListedApartAfterTheRequests(t *testing.T) {
	log := shopLog() + wait("jobs", 900_000, blame("shop.Reindex", 900_000)) +
		wait("shop.Catalog.mu", 100_000, blame("shop.Refresh", 100_000))
	report := reportOn(t, log)
	lacks(t, firstParagraph(report), "Reindex")
	felt, background, _ := strings.Cut(report, "Waits that no request felt")
	says(t, felt, "shop.Refresh holding shop.Catalog.mu")
	lacks(t, felt, "Reindex")
	says(t, background, "shop.Reindex holding jobs")
	equal(t, "the first of the causes in JSON", overviewOf(t, log).Causes[0].Function, "shop.Reindex")
}

func TestRequestFlagNarrowsTheReportToARoute(t *testing.T) {
	log := shopLog() + routeSum("GET /stock/history", 0, 0, 9, 90_000, lost(90_000, inOwnSelect))
	for _, route := range []string{"GET /stock", "get  /stock", "/stock"} {
		report := reportOn(t, log, "-request", route)
		says(t, firstParagraph(report), "Fix first: shop.callWarehouse (stock.go:12) causes 97%", "2 of 402 requests")
		lacks(t, report, "/price", "/history")
	}
	says(t, reportOn(t, log, "-request", "stock"), "GET /stock 2", "GET /stock/history (idle) 9", "as in a long poll")
}

func TestLogOfTheLibrarySaysWhatItCannotExplain(t *testing.T) {
	log := routeSum("GET /price", 0, 900, 100, 20_000, lost(1000, behindRefresh))
	log = strings.Replace(log, "{", `{"lock.requests.locks_only":true,`, 1)
	says(t, firstParagraph(reportOn(t, log)), "No cause stands out", "95% unexplained", "Only waits for locks are explained")
}

func TestLogsOfEveryReleaseRankLocksAndSayWhatTheyCannotKnow(t *testing.T) {
	for path, log := range sampleLogs(t) {
		if path != requestsPath {
			says(t, firstParagraph(reportOn(t, log)), "Fix first: ", "cannot say whether any was slow")
			equal(t, path+": routes", len(overviewOf(t, log).Routes), 0)
		}
	}
}

func TestSlowRequestsThatAreInNoSumStillCount(t *testing.T) {
	log := routeSum("GET /price", 0, 10, 0, 0) +
		requestLine("GET /price", 1, 300, false, lost(300, behindRefresh)) +
		requestLine("GET /price", 2, 10_000, true, lost(10_000, behindRefresh)) +
		requestLine("GET /price", 2, 5000, true, lost(5000, behindRefresh))
	says(t, reportOn(t, log), "Fix first: shop.(*Catalog).Refresh", "2 of 12 requests", "1 got stuck", "are in no sum")
	equal(t, "their time", overviewOf(t, log).Routes[0].SlowTime, 10_300)
}

func TestTraceGivesTheLatestPartsOfARequestWhichAddUp(t *testing.T) {
	holder := behindRefresh + `,"depth":3,"trace_id":"` + traceID(9) + `"`
	log := requestLine("GET /price", 1, 5000, true, lost(5000, holder)) +
		requestLine("GET /price", 1, 8000, false, lost(6000, holder), lost(1500, inWarehouse))
	for _, log := range []string{log, newestFirst(log)} {
		report := reportOn(t, log, "-trace", "00000001")
		says(t, report, "(GET /price) took 8.00 s", "94% of that is explained",
			"6.00 s 75% behind shop.(*Catalog).Refresh (catalog.go:97) in POST /refresh", "re-entered to depth 3", traceID(9),
			"1.50 s 19% in shop.callWarehouse (stock.go:12)", "500 ms 6% not explained")
		lacks(t, report, "stuck", "no finished wait")

		slow := decodeJSON[traceReport](t, []byte(reportOn(t, log, "-trace", "00000001", "-json"))).Slow
		equal(t, "requests", len(slow), 1)
		equal(t, "the sum", slow[0].Parts[0].Time+slow[0].Parts[1].Time+slow[0].Unexplained, slow[0].Duration)
		says(t, reportOn(t, log, "-trace", traceID(9)), "(POST /refresh)", "that it held up", "6.00 s 75% "+traceID(1))
	}
	says(t, reportOn(t, linesOf(log)[0], "-trace", "00000001"), "was still stuck after 5.00 s")
}

func TestRequestWaitsForNoLongerThanItTook(t *testing.T) {
	log := requestLine("GET /fanout", 1, 1000, false, lost(990, behindRefresh))
	for i := range 150 {
		log += wait("pool", 473, goroutine(i+1), `"trace_id":"`+traceID(1)+`"`)
	}
	equal(t, "its waiting in the overview", overviewOf(t, log).Requests[0].Waited, 1000)
	says(t, reportOn(t, log, "-trace", traceID(1), "-json"), `"wait_ms": 1000,`)
	lacks(t, reportOn(t, log, "-trace", traceID(1)), "71.0 s")
}

func TestHoldersDepthIsInTheReport(t *testing.T) {
	log := wait("stock", 60, `"trace_id":"ab","lock.blame":[{"lock.holder.function":"shop.Restock","lock.blame_ms":60,"lock.holder.depth":4}]`)
	says(t, reportOn(t, log), "shop.Restock holding stock It had re-entered the lock to depth 4.")
	says(t, reportOn(t, log, "-trace", "ab"), "behind shop.Restock It had re-entered the lock to depth 4.")
}

func TestFailOverLimitsTheMeanWaitBehindOthers(t *testing.T) {
	// Half of the slow time was examined, so 1,000 ms behind the holder stand for 2,000. The quick ones add 500.
	log := routeSum("GET /price", 0, 90, 10, 4000, lost(1000, behindRefresh), lost(1000, inWarehouse))
	log = strings.Replace(log, `"lock.requests.examined_ms":4000`, `"lock.requests.examined_ms":2000,"lock.requests.lock_wait_ms":500`, 1)
	log += routeSum("GET /poll", 0, 0, 2, 60_000, lost(60_000, inOwnSelect))
	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"-fail-over", "24ms"}, 3, "GET /price requests waited behind others for 25.0 ms each"},
		{[]string{"-fail-over", "24ms", "-json"}, 3, `"failed": true, "routes": [ { "name": "GET /price", "behind_ms": 25 } ]`},
		{[]string{"-fail-over", "25ms"}, 0, "No route's requests waited behind others for more than 25.0 ms"},
		{[]string{"-fail-over", "0", "-request", "GET /poll"}, 0, "No route's"},
	} {
		out, errs, code := invoke(strings.NewReader(log), c.args...)
		says(t, out, c.says)
		equal(t, fmt.Sprint(c.args), fmt.Sprint(code, errs), fmt.Sprint(c.code, ""))
	}
}

func TestAnyNumberOfRoutesAndCausesLosesNoRequest(t *testing.T) {
	const routes = 4 * maxRoutes
	var log strings.Builder
	for i := range routes {
		var causes []string
		for j := range 8 {
			causes = append(causes, lost(10, fmt.Sprintf(`"function":"shop.%s%d_%d"`, strings.Repeat("x", 400), i, j)))
		}
		log.WriteString(routeSum(fmt.Sprint("GET /", i), 0, 4, 1, 160, causes...))
	}
	o := overviewOf(t, log.String())
	equal(t, "requests", o.Verdict.Requests, 5*routes)
	equal(t, "half is explained", math.Abs(o.Verdict.Explained-0.5) < 0.001, true)
	equal(t, "routes are bounded", len(o.Routes) <= maxRoutes+1, true)
	says(t, strings.Join(o.Notes, " "), "too many routes or causes")
}

func TestNamesOfRoutesAndCausesStayText(t *testing.T) {
	log := shopLog() + requestLine("GET /price", 1, 300, false, lost(300, behindRefresh))
	for _, text := range []string{"/price", "Refresh", "Catalog.mu", "catalog.go", "/health"} {
		log = strings.ReplaceAll(log, text, text+`\u001b[2J\r\n\u202e`+strings.Repeat("锁", 100))
	}
	for _, args := range [][]string{{"--"}, {"-trace", traceID(1)}, {"-request", "price"}, {"-base", fileOf(t, log)}} {
		fitsATerminal(t, reportOn(t, log, args...), true)
		fitsATerminal(t, reportOn(t, log, append([]string{"-json"}, args...)...), false)
	}
}

func TestDeadlockComesFirstOnlyIfItHasCaughtARequest(t *testing.T) {
	deadlock := func(trace string) string {
		return line(msgDeadlock, "stock", 0, []string{at(0), `"lock.cycle":[{"lock.wait_ms":500,"trace_id":"` + trace + `"}]`})
	}
	says(t, firstParagraph(reportOn(t, shopLog()+deadlock("ab"))), "Fix first: the deadlock on stock.")
	says(t, firstParagraph(reportOn(t, shopLog()+deadlock(""))), "Fix first: shop.(*Catalog).Refresh", "there is a deadlock")
	lacks(t, reportOn(t, shopLog()+deadlock("ab"), "-request", "/stock"), "deadlock")
}

func TestManySmallHoldersOfAPoolShareOneRow(t *testing.T) {
	const pool = `"behind":true,"holds":"sql.DB"`
	causes := []string{lost(6000, pool), lost(500, inWarehouse)}
	for i := range 7 {
		causes = append(causes, lost(500, fmt.Sprintf(`"function":"shop.query%d",%s`, i, pool)))
	}
	report := reportOn(t, routeSum("GET /price", 0, 0, 10, 10_000, causes...))
	says(t, report, "Fix first: sql.DB is saturated", "95% behind other holders, for sql.DB")
	lacks(t, report, "smaller causes")
}

func TestRowOfAShortageOfCPUNamesBothOfItsStates(t *testing.T) {
	log := routeSum("GET /price", 0, 0, 10, 2000, lost(1100, `"state":"processor"`), lost(900, `"state":"gc"`))
	says(t, reportOn(t, log), "100% short of CPU, waiting for a CPU or in the garbage collector")
}

func TestSingleFlightIsNotAtFault(t *testing.T) {
	flight := wait("shop.Cache.group", 16_200, `"lock.kind":"flight"`, blame("shop.load", 16_200))
	says(t, firstParagraph(reportOn(t, flight)), "the call that shop.load shares through shop.Cache.group is slow", flightRemark)
	says(t, reportOn(t, shopLog()+flight), flightRemark)
	lacks(t, reportOn(t, flight), "caused", "holding")
}

func TestMomentsOfWaitingThatNoRequestFeltAreNotListed(t *testing.T) {
	lacks(t, reportOn(t, shopLog()+wait("conn", 0.5, blame("http.abort", 0.5))), "no request felt", "http.abort")
}

func TestRequestsThatWereNotExaminedAreASampleAndNoLoss(t *testing.T) {
	log := routeSum("GET /price", 0, 0, 10, 4000, lost(1000, behindRefresh))
	log = strings.Replace(log, `examined_ms":4000`, `examined_ms":1000`, 1) + ended(10) +
		line(msgDropped, "", 0, []string{`"lock.drop.count":7,"lock.drop.reason":"rate_limit"`})
	says(t, reportOn(t, log), "causes 100%", "the causes are from a sample: 25% of their time", "dropped 7 records")
	lacks(t, reportOn(t, log), "may be missing")
}

func TestTraceListsEachRequestThatItHeldUpOnce(t *testing.T) {
	holder := `"code.function.name":"shop.Price","lock.blame":[{"lock.holder.trace_id":"` + traceID(9) + `"}]`
	log := requestLine("GET /price", 1, 300, false, lost(300, behindRefresh+`,"trace_id":"`+traceID(9)+`"`)) +
		wait("mu", 300, `"trace_id":"`+traceID(1)+`"`, holder) + wait("mu", 30, `"trace_id":"`+traceID(2)+`"`, holder)
	report := reportOn(t, log, "-trace", traceID(9))
	equal(t, "mentions of the slow one", strings.Count(report, traceID(1)), 1)
	equal(t, "mentions of the quick one", strings.Count(report, traceID(2)), 1)
}

func TestSlightWaitsForLocksDoNotDistractFromSlowRequests(t *testing.T) {
	slight := contention("a", 3, 2, 0)
	for slowMS, wantsTables := range map[float64]bool{100: true, 10_000: false} {
		report := reportOn(t, routeSum("GET /stock", 0, 0, 1, slowMS, lost(slowMS, inWarehouse))+slight)
		says(t, report, "For locks and pools, 3 waits")
		if strings.Contains(report, "Costliest locks") != wantsTables {
			t.Errorf("beside %v ms of slow requests:\n%s", slowMS, report)
		}
	}
}

func TestRoutesWithoutPatternsAreExplained(t *testing.T) {
	for route, wantsNote := range map[string]bool{"GET": true, "POST /": true, "GET /stock": false, "shop.Stock/Get": false} {
		report := reportOn(t, routeSum(route, 0, 0, 1, 200, lost(200, inWarehouse)))
		if strings.Contains(report, "No route has a pattern") != wantsNote {
			t.Errorf("for %q:\n%s", route, report)
		}
	}
}
