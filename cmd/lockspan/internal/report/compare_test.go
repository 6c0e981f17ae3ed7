package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func fileOf(t *testing.T, log string) string {
	path := filepath.Join(t.TempDir(), "old.log")
	if err := os.WriteFile(path, []byte(log), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func compared(t *testing.T, old, current string) *comparison {
	t.Helper()
	return decodeJSON[overview](t, []byte(reportOn(t, current, "-base", fileOf(t, old), "-json"))).Base
}

// loadTest is 1,000 requests a second, of which each convoy makes 40 slow. Convoys says how many a second has.
func loadTest(seconds int, cause string, convoys func(second int) int) string {
	var log strings.Builder
	for second := range seconds {
		slow := 40 * convoys(second)
		ms := float64(200*slow) * (1 + float64(second%3)/10)
		log.WriteString(routeSum("GET /price", second, 1000-slow, slow, ms, lost(ms, cause)))
	}
	return log.String()
}

func each(convoys int) func(int) int { return func(int) int { return convoys } }

func TestFixShowsAsAGainAndItsUndoingAsALoss(t *testing.T) {
	broken, fixed := loadTest(6, behindRefresh, each(1)), loadTest(20, behindRefresh, each(0))
	says(t, firstParagraph(reportOn(t, fixed, "-base", fileOf(t, broken))),
		"Better: GET /price went from 9.76 ms to 1.00 ms per request (-90%).",
		"behind shop.(*Catalog).Refresh in POST /refresh, for shop.Catalog.mu, went from 8.80 ms to 0 ms",
		"240 of 6,000 requests were slow before, and 0 of 20,000 now.")

	route := compared(t, fixed, broken).Routes[0]
	equal(t, "the route", route.Change, worse)
	equal(t, "the cause that appeared", route.Causes[0].Change, worse)

	_, _, code := invoke(strings.NewReader(broken), "-base", fileOf(t, fixed), "-fail-over", "5ms")
	equal(t, "the exit code goes by the new log", code, exitOverLimit)
}

func TestLongerRunWithMovedLinesIsNoChange(t *testing.T) {
	cause := func(closure, line int) string {
		return fmt.Sprintf(`"function":"shop.serve.func%d","site":"a.go:%d","behind":true,"holds":"shop.Stock@a.go:%[2]d"`, closure, line)
	}
	old, current := loadTest(6, cause(1, 10), each(1)), loadTest(90, cause(2, 17), each(1))
	route := compared(t, old, current).Routes[0]
	equal(t, "the route", route.Change, same)
	equal(t, "causes", len(route.Causes), 1)
	equal(t, "the cause", route.Causes[0].Change, same)
	equal(t, "its line", route.Causes[0].Site, "a.go:17")
	says(t, firstParagraph(reportOn(t, current, "-base", fileOf(t, old))), "No change beyond noise.")
}

// Each pair of runs has thousands of requests, and means that often differ by half.
func TestConvoysThatComeByChanceAreSeldomCalledAChange(t *testing.T) {
	const pairs = 200
	random := rand.New(rand.NewPCG(1, 2))
	chance := func(perSecond float64) func(int) int {
		return func(int) (convoys int) {
			for range 10 {
				if random.Float64() < perSecond/10 {
					convoys++
				}
			}
			return convoys
		}
	}
	inSpells := func() func(int) int {
		bad := random.IntN(2)
		return func(int) int {
			if random.IntN(5) == 0 {
				bad = 1 - bad
			}
			return bad
		}
	}
	overviewOfRun := func(seconds int, convoys func(int) int) *overview {
		o := newOverview(10, "")
		in := newReader(o.add)
		in.write([]byte(loadTest(seconds, behindRefresh, convoys)))
		in.flush()
		if err := o.finish(&in.inputCounts); err != nil {
			t.Fatal(err)
		}
		return o
	}
	for name, c := range map[string]struct {
		old, current func() *overview
		least, most  int
	}{
		"alike": {
			func() *overview { return overviewOfRun(10, chance(0.7)) },
			func() *overview { return overviewOfRun(20, chance(0.7)) }, 0, pairs / 20,
		},
		"rare, and a short run": {
			func() *overview { return overviewOfRun(60, chance(0.2)) },
			func() *overview { return overviewOfRun(5, chance(0.2)) }, 0, pairs / 20,
		},
		"in spells": {
			func() *overview { return overviewOfRun(60, inSpells()) },
			func() *overview { return overviewOfRun(60, inSpells()) }, 0, pairs / 12,
		},
		"alike, and short": {
			func() *overview { return overviewOfRun(10, chance(1)) },
			func() *overview { return overviewOfRun(12, chance(1)) }, 0, pairs / 20,
		},
		"a whole fix, and short": {
			func() *overview { return overviewOfRun(10, chance(1)) },
			func() *overview { return overviewOfRun(12, each(0)) }, pairs * 9 / 10, pairs,
		},
		"a quarter as many": {
			func() *overview { return overviewOfRun(30, chance(2)) },
			func() *overview { return overviewOfRun(30, chance(0.5)) }, pairs * 9 / 10, pairs,
		},
	} {
		changes := 0
		for range pairs {
			if compare(c.old(), c.current()).Routes[0].direction() != "" {
				changes++
			}
		}
		t.Logf("%s: %d of %d", name, changes, pairs)
		if changes < c.least || changes > c.most {
			t.Errorf("%s: %d of %d pairs are called a change", name, changes, pairs)
		}
	}
}

func TestRequestsThatAreOnlyJustSlowNowAreNoNewCause(t *testing.T) {
	var old, current string
	for second := range 20 {
		old += strings.Replace(routeSum("GET /price", second, 10, 0, 0), `time_ms":10,`, `time_ms":980,`, 1)
		current += routeSum("GET /price", second, 0, 10, 1020, lost(1020, inWarehouse))
	}
	route := compared(t, old, current).Routes[0]
	equal(t, "the route", route.Change, same)
	equal(t, "the cause", route.Causes[0].Change, unsure)
}

func TestRunOfOneSecondShowsNoNoiseAndSoNoChange(t *testing.T) {
	report := reportOn(t, loadTest(1, behindRefresh, each(0)), "-base", fileOf(t, loadTest(1, behindRefresh, each(1))))
	says(t, report, "Too little to go by: GET /price took 8.96 ms", "longer runs would tell", "8.96 ms 1.00 ms unsure")
	lacks(t, report, "Better", "No change")
}

func TestRoutesThatOnlyOneLogHasAreListedAsSuch(t *testing.T) {
	old, current := fileOf(t, routeSum("GET /v1", 0, 5, 0, 0)), routeSum("GET /v2", 0, 7, 0, 0)
	says(t, reportOn(t, current, "-base", old), "no route in common", "GET /v1 1.00 ms - gone", "GET /v2 - 1.00 ms new")
	says(t, reportOn(t, current, "-base", old, "-request", "/v1"), "GET /v1 1.00 ms - gone")
}

func TestLogWithNoRequestsIsComparedByItsLocksWithNoVerdict(t *testing.T) {
	says(t, reportOn(t, shopLog(), "-base", releasedPath), "cannot be compared per request", "0 ms shop.(*Inventory).Restock")
}

func TestBadInputToTheFlagsAboutRequestsGetsAClearError(t *testing.T) {
	for want, c := range map[string]struct {
		log  string
		args []string
		code int
	}{
		"old.log: found no records":              {shopLog(), []string{"-base", fileOf(t, "hello\n")}, 1},
		"missing.log":                            {shopLog(), []string{"-base", "missing.log"}, 1},
		"cannot both be standard input":          {shopLog(), []string{"-base", "-"}, 2},
		`"5" for flag -fail-over: want a durati`: {shopLog(), []string{"-fail-over", "5"}, 2},
		"not negative":                           {shopLog(), []string{"-fail-over", "-1s"}, 2},
		"-fail-over has nothing to check":        {released(t), []string{"-fail-over", "1s"}, 1},
		`"/prize". The log has GET /price, GET`:  {shopLog(), []string{"-request", "/prize"}, 1},
		"the log counts no requests":             {released(t), []string{"-request", "/price"}, 1},
		"want a route":                           {shopLog(), []string{"-request", " "}, 2},
		"does not go with":                       {shopLog(), []string{"-trace", "ab", "-request", "/price"}, 2},
	} {
		out, errs, code := invoke(strings.NewReader(c.log), c.args...)
		says(t, errs, want)
		equal(t, want+": exit code", code, c.code)
		equal(t, want+": output", out, "")
	}
}

func TestStudentsTailsAreThoseOfTheTables(t *testing.T) {
	for _, c := range []struct{ t, freedom, want float64 }{
		{12.706, 1, 0.05}, {4.303, 2, 0.05}, {4.032, 5, 0.01}, {2.228, 10, 0.05}, {3.646, 30, 0.001}, {0, 7, 1},
	} {
		if got := studentTails(c.t, c.freedom); math.Abs(got/c.want-1) > 0.005 {
			t.Errorf("beyond %v with %v degrees of freedom lies %v, want %v", c.t, c.freedom, got, c.want)
		}
	}
}
