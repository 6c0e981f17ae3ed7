package command

import (
	"bufio"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// slowRequest is a lock.request line, or as much of another as fits.
type slowRequest struct {
	Message     string
	Name        string  `json:"lock.request.name"`
	Duration    float64 `json:"lock.request.duration_ms"`
	Unexplained float64 `json:"lock.request.unexplained_ms"`
	Stuck       bool    `json:"lock.request.stuck"`
	Parts       []part  `json:"lock.parts"`
	TraceID     string  `json:"trace_id"`

	line string
}

type part struct {
	Ms                                       float64
	Function, Site, State, In, Holds, Waiter string
	Suspect                                  string
	Callers                                  []string
	Behind                                   bool
	GaveUp                                   bool `json:"gave_up"`
}

// culprit is a function, and the share of a request's time that is put down to it.
type culprit struct {
	part  // its largest
	share float64
}

// culprits returns those of a request, largest first. A shortage of CPU is one, with no function.
func (r *slowRequest) culprits() (all []culprit) {
	for _, p := range r.Parts {
		i := slices.IndexFunc(all, func(c culprit) bool { return c.Function == p.Function })
		if i < 0 {
			i = len(all)
			all = append(all, culprit{part: p})
		}
		all[i].share += p.Ms / r.Duration
	}
	slices.SortStableFunc(all, func(a, b culprit) int { return int(1000 * (b.share - a.share)) })
	return append(all, culprit{})
}

// watch runs a scenario of testdata/slow, and passes each line of its log to see until that has seen
// enough. It then has the program exit, and returns the last slow request.
func (m module) watch(program, scenario string, see func(*slowRequest) (enough bool)) (last *slowRequest) {
	m.Helper()
	cmd := m.with("LOCKSPAN_RATE_LIMIT=500").command(program, scenario) // every record then gets a whole line
	input, err := cmd.StdinPipe()
	m.check(err)
	output, err := cmd.StderrPipe()
	m.check(err)
	m.check(cmd.Start())
	limit := time.AfterFunc(2*time.Minute, func() { _ = input.Close() })
	enough := false
	last = new(slowRequest)
	lines := bufio.NewScanner(output)
	for lines.Buffer(nil, 1<<20); lines.Scan(); {
		r := &slowRequest{line: lines.Text()}
		if json.Unmarshal(lines.Bytes(), r) != nil {
			m.Errorf("a line is no JSON: %s", r.line)
		}
		if r.Message == "lock.request" {
			m.checkSum(r)
			last = r
		}
		if !enough && (see(r) || m.Failed()) {
			enough = true
			limit.Reset(0)
		}
	}
	m.check(cmd.Wait())
	if !enough {
		m.Errorf("%q never logged what was wanted; its last request was %s", scenario, last.line)
	}
	return last
}

func (m module) checkSum(r *slowRequest) {
	sum := r.Unexplained
	for _, p := range r.Parts {
		sum += p.Ms
	}
	const rounding = 0.01
	if r.Unexplained < 0 || math.Abs(sum/r.Duration-1) > rounding || len(r.TraceID) != 32 {
		m.Errorf("the parts do not add up, or there is no trace: %s", r.line)
	}
}

func TestSlowRequests(t *testing.T) {
	m := module{T: t, dir: filepath.Join(t.TempDir(), "slow")}
	m.check(os.CopyFS(m.dir, os.DirFS("testdata/slow")))
	m.check(os.Rename(m.path("go.mod.txt"), m.path("go.mod")))
	m.check(os.Rename(m.path("driver/go.mod.txt"), m.path("driver/go.mod")))
	m.run("go", "mod", "tidy")
	program := m.path("slow")
	m.run(lockspan, "go", "build", "-o", program, ".")

	for name, test := range map[string]func(module, string){
		"planted causes are named under a mixed load": testPlantedCauses,
		"each shape has its cause":                    testShapes,
		"a shortage of CPU blames no lock":            testShortOfCPU,
		"a wait keeps the request that it began in":   testWaitOutlastsRequest,
		"an exit reports the requests that hang":      testHangAtExit,
		"a signaller's earlier work is no cause":      testSignallersEarlierWork,
		"a queue that keeps up is no cause":           testUnrelatedQueue,
	} {
		t.Run(name, func(t *testing.T) { test(module{T: t, dir: m.dir}, program) })
	}
}

// planted has the true cause of each route of the scenario "mixed".
var planted = map[string]part{
	"/sleep":     {Function: "nap", State: "timer"},
	"/throttle":  {Function: "throttle", State: "timer"},
	"/syscall":   {Function: "block", State: "syscall"},
	"/cgo":       {Function: "callC", State: "cgo"},
	"/running":   {Function: "crunch", State: "running"},
	"/socket":    {Function: "askWarehouse", State: "network"},
	"/chatty":    {Function: "askOneByOne", State: "network"},
	"/http":      {Function: "callAPI", State: "network"},
	"/query":     {Function: "slowQuery", State: "database"},
	"/group":     {Function: "callAPI", State: "network"},
	"/errgroup":  {Function: "nap", State: "timer"},
	"/coroutine": {Function: "nap", State: "timer"},
	"/flight":    {Function: "askWarehouse", State: "network"},
	"/timeout":   {Function: "oversleep", State: "timer"},

	"/lock":            {Function: "refresh", State: "network", Behind: true},
	"/convoy":          {Function: "count", State: "timer", Behind: true},
	"/pool":            {Function: "report", State: "database", Behind: true},
	"/lock-to-worker":  {Function: "compact", State: "timer", Behind: true},
	"/worker-to-lock":  {Function: "audit", State: "timer", Behind: true},
	"/workers":         {Function: "render", State: "timer", Behind: true},
	"/brief-jobs":      {Function: "stamp", State: "timer", Behind: true},
	"/hub":             {Function: "deliver", State: "network", Behind: true},
	"/cond":            {Function: "loadConfig", State: "timer", Behind: true},
	"/batch":           {Function: "batch", State: "timer", Behind: true},
	"/tokens-sent":     {Function: "exportBySending", State: "network", Behind: true},
	"/tokens-received": {Function: "exportByReceiving", State: "timer", Behind: true},
	"/tokens-handed":   {Function: "exportInBackground", State: "timer", Behind: true},
}

// A request is right if its largest culprit is the planted one, in the planted state. It is wrong if
// that is any other function.
func testPlantedCauses(m module, program string) {
	const leastPerRoute = 10
	seen, missed := make(map[string]int), make(map[string][]string)
	var total, right int
	var took, unexplained float64
	m.watch(program, "mixed", func(r *slowRequest) bool {
		path := strings.TrimPrefix(r.Name, "GET ")
		truth, isPlanted := planted[path]
		if r.Message != "lock.request" || !isPlanted {
			return false
		}
		seen[path]++
		total++
		took += r.Duration
		unexplained += r.Unexplained
		switch c := r.culprits()[0]; {
		case c.Function != "" && c.Function != "main."+truth.Function:
			m.Errorf("%s is blamed on %s: %s", path, c.Function, r.line)
		case c.Function != "" && c.Site != "" && c.State == truth.State && c.Behind == truth.Behind:
			right++
		default:
			missed[path] = append(missed[path], r.line)
		}
		return len(seen) == len(planted) && slices.Min(slices.Collect(maps.Values(seen))) >= leastPerRoute
	})
	m.Logf("%d of %d slow requests have the right cause, and %.1f%% of their time is explained",
		right, total, 100-100*unexplained/took)
	for path, lines := range missed {
		m.Logf("%s: %d of %d are missed, such as %s", path, len(lines), seen[path], lines[0])
		if len(lines) > seen[path]/2 {
			m.Errorf("most of %s are missed", path)
		}
	}
	if right < total*99/100 || unexplained > took*5/100 {
		m.Errorf("99%% should be right, and 95%% explained; the routes had %v", seen)
	}
}

func testShapes(m module, program string) {
	for scenario, want := range map[string]struct {
		path  string
		stuck bool
		part
	}{
		"child that never ends": {
			"/metrics", true, part{Function: "main.callAPI", State: "network", Callers: []string{"main.scrapeForge"}},
		},
		"reader that never returns": {
			"/message", true, part{Function: "main.deliver", State: "network", Waiter: "main.notify", Behind: true},
		},
		"lock that is never released": {
			"/price", true, part{Function: "main.refresh", State: "network", In: "main.callAPI", Behind: true},
		},
		"cycle through a lock and a channel": {
			"/changes", true, part{Function: "main.expire", State: "channel", Waiter: "main.subscribe", Behind: true},
		},
		"redis": {
			"/events", false,
			part{Function: "main.followStream", State: "network", Holds: "a slot of a channel", Behind: true, GaveUp: true},
		},
		"fan-out":    {"/projects", false, part{Function: "main.readTuples", State: "database", Behind: true}},
		"many waits": {"/many", false, part{Function: "main.readTuples", State: "database", Behind: true}},
		"row lock": {
			"/order", false, part{Function: "main.report", State: "database", Suspect: "main.charge", Behind: true},
		},
		"workers that never reply": {
			"/job", true, part{Function: "main.callAPI", State: "network", Behind: true},
		},
		"idle worker":          {"/job", false, part{Function: "main.nap", State: "timer"}},
		"long poll":            {"/poll", false, part{Function: "main.awaitReply", State: "select"}},
		"client that gives up": {"/reply", false, part{Function: "main.awaitReply", State: "select", GaveUp: true}},
	} {
		m.Run(scenario, func(t *testing.T) {
			t.Parallel()
			m := module{T: t, dir: m.dir}
			m.with("LOCKSPAN_STALL_AFTER=3s").watch(program, scenario, func(r *slowRequest) bool {
				if r.Message != "lock.request" || r.Name != "GET "+want.path {
					return false
				}
				c := r.culprits()[0]
				if c.Function != "" && c.Function != want.Function {
					m.Errorf("it is blamed on %s: %s", c.Function, r.line)
				}
				return r.Stuck == want.stuck && c.share > 0.8 && c.has(want.part)
			})
		})
	}
}

// has reports whether p agrees with want, in the texts that want has and in all flags.
func (p part) has(want part) bool {
	texts := func(p part) []string { return []string{p.Function, p.State, p.In, p.Holds, p.Waiter, p.Suspect} }
	agrees := slices.EqualFunc(texts(p), texts(want), func(got, want string) bool { return want == "" || got == want })
	calledAlike := want.Callers == nil || len(p.Callers) > 0 && p.Callers[0] == want.Callers[0]
	return agrees && calledAlike && p.Behind == want.Behind && p.GaveUp == want.GaveUp
}

func testShortOfCPU(m module, program string) {
	times := make(map[string]float64)
	requests, took := 0, 0.0
	m.with("GOMAXPROCS=2").watch(program, "short of CPU", func(r *slowRequest) bool {
		if r.Message == "lock.request" {
			requests++
			took += r.Duration
			for _, p := range r.Parts {
				times[fmt.Sprint(p.State, p.Holds)] += p.Ms
			}
		}
		return requests == 100
	})
	if short := times["processor"] + times["gc"]; short < 0.7*took {
		m.Errorf("only %.0f of %.0f ms are put down to the CPU: %v", short, took, times)
	}
}

func testWaitOutlastsRequest(m module, program string) {
	m.watch(program, "wait that outlasts its request", func(r *slowRequest) bool {
		var wait struct {
			Ms       float64 `json:"lock.wait_ms"`
			Function string  `json:"code.function.name"`
		}
		m.check(json.Unmarshal([]byte(r.line), &wait))
		outlasted := r.Message == "lock.wait" && wait.Function == "main.count" && wait.Ms > 100
		if outlasted && r.Name != "GET /late" {
			m.Errorf("it has lost its request: %s", r.line)
		}
		return outlasted
	})
}

func testHangAtExit(m module, program string) {
	last := m.with("LOCKSPAN_STALL_AFTER=1h").watch(program, "hang beside slow requests", func(r *slowRequest) bool {
		return r.Message == "lock.request" && r.Name == "GET /later"
	})
	if last.Name != "GET /hang" || !last.Stuck || last.culprits()[0].Function != "main.awaitReply" {
		m.Errorf("the last request is %s", last.line)
	}
}

func testSignallersEarlierWork(m module, program string) {
	polls := 0
	m.watch(program, "signal that ends a request", func(r *slowRequest) bool {
		if r.Message != "lock.request" || r.Name != "GET /poll" {
			return false
		}
		for _, p := range r.Parts {
			if p.Function == "main.nap" || p.State == "network" {
				m.Errorf("it is put down to what the connection did before: %s", r.line)
			}
		}
		polls++
		return polls == 20
	})
}

func testUnrelatedQueue(m module, program string) {
	polls := 0
	m.watch(program, "unrelated queue", func(r *slowRequest) bool {
		if r.Message != "lock.request" || r.Name != "GET /poll" {
			return false
		}
		if slices.ContainsFunc(r.Parts, func(p part) bool { return p.Function == "main.writeEntry" }) {
			m.Errorf("it is put down to the queue: %s", r.line)
		}
		polls++
		return polls == 10
	})
}
