package routes

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lockspan/lockspan/trace"
)

func in(function, state string) trace.Cause {
	site := trace.Site{Function: "example.com/shop." + function}
	return trace.Cause{Waiter: site, Wait: state, Site: site, State: state}
}

func behind(function, request, lock string) trace.Cause {
	site := trace.Site{Function: "example.com/shop." + function}
	return trace.Cause{Site: site, State: "network", Behind: true, Request: request, Holds: lock}
}

// share is a cause of some per cent of a route's slow time.
type share struct {
	percent int64
	cause   trace.Cause
}

// route has slow requests of the given length, and quick ones of a millisecond.
func route(name string, quick, slow int64, each time.Duration, shares ...share) trace.RouteTally {
	lost := time.Duration(slow) * each
	t := trace.RouteTally{
		Name: name, Count: quick + slow, Time: lost + time.Duration(quick)*time.Millisecond,
		Slow: slow, SlowTime: lost, Examined: lost,
	}
	for _, s := range shares {
		t.Causes = append(t.Causes, trace.CauseTime{Cause: s.cause, Time: lost / 100 * time.Duration(s.percent), Parts: slow})
	}
	return t
}

func TestFixFirstIsEarned(t *testing.T) {
	const ms = time.Millisecond
	refresh := behind("Refresh", "POST /refresh", "mu")
	limited := in("Get", "timer")
	limited.In = "golang.org/x/time/rate.(*Limiter).Wait"
	var manyQueries []share
	for i := range 9 {
		manyQueries = append(manyQueries, share{10, behind(fmt.Sprint("query", i), fmt.Sprint("GET /", i/6), "sql.DB")})
	}
	price := route("GET /price", 900, 20, 200*ms, share{90, refresh})
	poll := route("GET /poll", 2, 500, 30_000*ms, share{100, in("poll", "select")})
	throttled := route("GET /pods", 0, 50, 2000*ms, share{99, limited})
	stray := route("GET /health", 900, 1, 120*ms, share{95, trace.Cause{State: "gc"}})

	news := trace.Cause{Site: trace.Site{Function: "shop.readFeed"}, State: "network", Behind: true}
	victim := behind("update", "", "sql.DB")
	suspected := victim
	suspected.State, suspected.Suspect = "database", trace.Site{Function: "shop.checkout"}
	helper := func(request string) trace.Cause {
		c := behind("query", request, "sql.DB")
		c.Waiter, c.Lock = c.Site, c.Holds
		return c
	}
	tokens := func(name, keeper string) trace.RouteTally {
		return route(name, 900, 20, 200*ms, share{90, behind(keeper, "", "a slot of a channel")})
	}

	const orRefresh = " is slow by design, as a long poll is, then: " +
		"shop.Refresh causes 90% of the time of slow GET /price requests."
	const fixRefresh = "Fix first: shop.Refresh causes 90% of the time of slow GET /price requests. " +
		"It holds mu while it is waiting for the network."
	const fixLimiter = "Fix first: shop.Get causes 99% of the time of slow GET /pods requests. " +
		"It is in rate.(*Limiter).Wait, sleeping or waiting for a timer."
	for name, c := range map[string]struct {
		routes []trace.RouteTally
		want   string
	}{
		"no requests":                    {nil, "No request was seen."},
		"healthy":                        {[]trace.RouteTally{route("GET /price", 9, 0, 0)}, "No request was slow."},
		"one cause":                      {[]trace.RouteTally{stray, price}, fixRefresh},
		"a long poll":                    {[]trace.RouteTally{poll, price}, fixRefresh},
		"rate limiter":                   {[]trace.RouteTally{throttled}, fixLimiter},
		"a rate limiter is no long poll": {[]trace.RouteTally{price, throttled}, fixLimiter + " If GET /pods" + orRefresh},
		"a long poll whose news comes from the network hides nothing": {
			[]trace.RouteTally{route("GET /poll", 0, 500, 30_000*ms, share{100, news}), stray, price},
			"Fix first: shop.readFeed causes 100% of the time of slow GET /poll requests. It is waiting for the network. " +
				"If GET /poll" + orRefresh,
		},
		"only a long poll is slow": {
			[]trace.RouteTally{poll},
			"Fix first: shop.poll causes 100% of the time of slow GET /poll requests. It is waiting in a select. " + ifMeant,
		},
		"a holder that may be a victim": {
			[]trace.RouteTally{route("GET /price", 900, 20, 200*ms, share{50, victim}, share{30, suspected})},
			"Fix first: shop.update causes 80% of the time of slow GET /price requests, unless shop.checkout is behind that. " +
				"It holds sql.DB while it is waiting for the network. But shop.checkout keeps a connection while it does " +
				"something else. If it has a lock in the database, it is the real cause.",
		},
		"a pool that one helper saturates for several routes": {
			[]trace.RouteTally{route("GET /price", 9, 90, 200*ms, share{60, helper("GET /a")}, share{30, helper("GET /b")})},
			"Fix first: shop.query causes 90% of the time of slow GET /price requests. " +
				"It holds sql.DB while it is waiting for the network. Meanwhile the request is in shop.query, waiting for sql.DB. " +
				"Its calls queue behind each other, and sql.DB is saturated. It holds that for GET /a (67%) and GET /b (33%).",
		},
		"a queue now and then is no saturation": {
			[]trace.RouteTally{route("GET /price", 900, 9, 200*ms, share{90, helper("")})},
			"Fix first: shop.query causes 90% of the time of slow GET /price requests. " +
				"It holds sql.DB while it is waiting for the network. Meanwhile the request is in shop.query, waiting for sql.DB. " +
				"Its calls queue behind each other.",
		},
		"three channels of tokens are not one pool": {
			[]trace.RouteTally{tokens("GET /a", "a"), tokens("GET /b", "b"), tokens("GET /c", "c")},
			"Fix first: shop.a causes 90% of the time of slow GET /a requests. " +
				"It holds a slot of a channel while it is waiting for the network. " +
				"Close behind: shop.b causes 90% of the time of slow GET /b requests. " +
				"Close behind: shop.c causes 90% of the time of slow GET /c requests.",
		},
		"a long poll of which nothing is known": {
			[]trace.RouteTally{route("GET /poll", 0, 500, 30_000*ms), price}, fixRefresh,
		},
		"a stray request does not come before a route that sleeps": {
			[]trace.RouteTally{stray, route("GET /nap", 0, 50, 200*ms, share{100, in("nap", "timer")})},
			"Fix first: shop.nap causes 100% of the time of slow GET /nap requests. It is sleeping or waiting for a timer. " +
				ifMeant,
		},
		"a cause counts in all its routes": {
			[]trace.RouteTally{
				route("GET /stock", 900, 30, 200*ms, share{100, in("fetch", "network")}),
				route("GET /cart", 900, 19, 200*ms, share{90, refresh}), price,
			},
			fixRefresh + " It also slows GET /cart. " +
				"Close behind: shop.fetch causes 100% of the time of slow GET /stock requests.",
		},
		"two routes are stuck alike": {
			[]trace.RouteTally{
				route("GET /a", 0, 1, 5000*ms, share{100, in("a", "network")}),
				route("GET /b", 0, 1, 5001*ms, share{100, in("b", "network")}),
			},
			"Fix first: shop.b causes 100% of the time of slow GET /b requests. It is waiting for the network. " +
				"Close behind: shop.a causes 100% of the time of slow GET /a requests.",
		},
		"short of CPU": {
			[]trace.RouteTally{route("GET /price", 9, 90, 200*ms,
				share{35, refresh}, share{30, in("a", "processor")}, share{30, in("b", "gc")})},
			"Fix first: the process is short of CPU. Waiting for a CPU or the garbage collector (GC) is 60% of the time " +
				"of slow GET /price requests. " + cpuAdvice +
				" Close behind: shop.Refresh causes 35% of the time of slow GET /price requests.",
		},
		"short of CPU, and one function uses it": {
			[]trace.RouteTally{route("GET /price", 9, 90, 200*ms, share{90, in("a", "processor")}, share{10, in("crunch", "running")})},
			"Fix first: the process is short of CPU. Waiting for a CPU or the garbage collector (GC) is 90% of the time " +
				"of slow GET /price requests. When slow requests did run, they were in shop.crunch (100%). " + cpuAdvice,
		},
		"a pool that many small queries saturate": {
			[]trace.RouteTally{route("GET /price", 9, 90, 200*ms, manyQueries...)},
			"Fix first: sql.DB is saturated. Waiting for it is 90% of the time of slow GET /price requests. " +
				"No one function keeps it most of the time. It is kept by GET /0 (67%) and GET /1 (33%).",
		},
		"nothing stands out": {
			[]trace.RouteTally{poll, route("GET /price", 900, 90, 200*ms,
				share{25, in("a", "network")}, share{20, in("b", "network")}, share{20, in("c", "running")}, share{5, refresh})},
			"No cause stands out in the time of the slow requests. Their time was 45% waiting for the network, " +
				"30% unexplained, 20% running on the CPU and 5% behind other work.",
		},
	} {
		v := FixFirst(c.routes)
		if got := strings.Join(append([]string{v.Headline()}, v.Details()...), " "); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestRoutesThatIdleComeAfterOtherSlowOnesAndBeforeHealthyOnes(t *testing.T) {
	var names []string
	for _, r := range Rank([]trace.RouteTally{
		route("rare", 1, 0, 0),
		route("busy", 900, 0, 0),
		route("poll", 0, 9, time.Minute, share{100, in("poll", "select")}),
		route("slow", 9, 1, time.Second, share{100, in("fetch", "network")}),
	}) {
		names = append(names, r.Name)
	}
	if got := strings.Join(names, " "); got != "slow poll busy rare" {
		t.Errorf("the order is %s", got)
	}
}

func TestCulpritThatWorksForSeveralRoutesIsPutDownToNone(t *testing.T) {
	for other, want := range map[int64]string{5: "GET /a", 40: ""} {
		r := route("GET /price", 0, 9, time.Second,
			share{50, behind("query", "GET /a", "sql.DB")}, share{other, behind("query", "GET /b", "sql.DB")})
		if got := Culprits(&r)[0].Main.Request; got != want {
			t.Errorf("with %d%% for another route, it is put down to %q", other, got)
		}
	}
}

func TestPercentileOfStuckRequestsIsNotTheAgeAtWhichTheyWereFound(t *testing.T) {
	r := trace.RouteTally{Count: 100, Stuck: 10, Longest: time.Minute, Durations: append(make([]int64, 63), 10)}
	r.Durations[0] = 90
	if p50, p99 := Percentile(&r, 0.5), Percentile(&r, 0.99); p50 != trace.DurationBound(0) || p99 != time.Minute {
		t.Errorf("half took %s, and 99%% took %s", p50, p99)
	}
}
