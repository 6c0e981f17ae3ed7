package command

import (
	"bufio"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func newWaitsModule(t *testing.T) module {
	m := module{T: t, dir: filepath.Join(t.TempDir(), "waits")}
	m.check(os.CopyFS(m.dir, os.DirFS("testdata/waits")))
	m.check(os.Rename(m.path("go.mod.txt"), m.path("go.mod")))
	m.check(os.Rename(m.path("orm/go.mod.txt"), m.path("orm/go.mod")))
	m.run("go", "mod", "tidy")
	return m
}

// awaitLine runs a case until it logs a line that has all that is wanted, and returns the log.
func (m module) awaitLine(program, name string, wanted []string) string {
	cmd := m.command(program, name)
	input, err := cmd.StdinPipe()
	m.check(err)
	output, err := cmd.StderrPipe()
	m.check(err)
	m.check(cmd.Start())
	limit := time.AfterFunc(30*time.Second, func() { _ = input.Close() })
	log, found := "", false
	for lines := bufio.NewScanner(output); lines.Scan(); log += lines.Text() + "\n" {
		if !slices.ContainsFunc(wanted, func(text string) bool { return !strings.Contains(lines.Text(), text) }) {
			found = true
			limit.Reset(0)
		}
	}
	m.check(cmd.Wait())
	if !found {
		m.Errorf("no line has all of %q:\n%s", wanted, log[:min(len(log), 6000)])
	}
	return log
}

func TestWaitsThatAreNotForALockNameTheirHolders(t *testing.T) {
	m, program := newWaitsModule(t), filepath.Join(t.TempDir(), "waits")
	m.expect(m.run(lockspan, "go", "-v", "build", "-o", program, ".").stderr,
		"database/sql: swapped; observed", "golang.org/x/sync/semaphore: swapped; observed", "golang.org/x/sync/errgroup: observed")
	const wait, holder = `"message":"lock.wait"`, `"lock.holder.function":"main.`
	untrue := map[string][]string{
		"forgotten unlock":   {`"lock.holder.stacktrace"`},
		"handed transaction": {`"lock.holder.stacktrace"`, `"lock.deadlock"`},
		"unused by child":    {`"lock.deadlock"`},
		"row":                {`"lock.holder.leaked":true`, "suspected"},
		"stored transaction": {`"lock.holder.leaked":true`},
		"handed rows":        {`"lock.holder.stacktrace"`, `"lock.holder.leaked":true`},
	}
	for name, wanted := range map[string][]string{
		"pool": {
			wait, `"lock.name":"sql.DB (pool of 1) opened by main.pool"`, `"lock.kind":"pool"`, holder + `settle"`,
			`"lock.holder.status":"sleep"`, `"lock.holder.activity":["time.Sleep (`, `"main.work (main.go:`, `"main.settle (main.go:`,
		},
		"slow hogs":          {wait, holder + `slowExport"`, `"lock.holder.grouped":true`, `"lock.holder.status":"sleep"`, `"main.slowExport (main.go:`},
		"rows":               {`"message":"lock.stall"`, holder + `forgetRows"`, `"lock.holder.leaked":true`},
		"nested":             {`"message":"lock.deadlock"`, `"lock.cycle_length":2`, "main.nest"},
		"nested in units":    {`"message":"lock.deadlock"`, `"lock.cycle_length":2`, "main.(*unit).open"},
		"pool and mutex":     {`"message":"lock.deadlock"`, `"lock.cycle_length":2`, "sql.DB (pool of 1)", "main.shelves"},
		"pool and deadline":  {wait, `"lock.kind":"pool"`, `"lock.cause.function"`, "main.shelves"},
		"handed transaction": {`"message":"lock.stall"`, holder + `handOver"`},
		"handed rows":        {`"message":"lock.stall"`, holder + `startJob"`},
		"unused by child":    {`"message":"lock.stall"`, holder + `handToChild"`, "A deadlock is suspected"},
		"row":                {`"message":"lock.stall"`, holder + `scanLate"`},
		"stored transaction": {`"message":"lock.stall"`, holder + `(*unit).open"`, "A leak is suspected"},
		"rows of a request":  {`"message":"lock.stall"`, holder + `forgetRows"`, `"lock.holder.leaked":true`},
		"just long enough":   {wait, `"lock.wait_ms":10`, `"lock.holder.status":"sleep"`, `"lock.holder.activity":["time.Sleep (`},
		"semaphore":          {wait, `"lock.name":"semaphore.Weighted in main.`, `"lock.kind":"gate"`, `"lock.permits":2`, holder + `resize"`},
		"second pool":        {wait, `"lock.name":"sql.DB (pool of 1) opened by main.pool@main.go:`},
		"library's pool":     {wait, `"lock.name":"semaphore.Weighted in orm.Pool (pool of 1) opened by main.connect"`},
		"resized pool":       {wait, `"lock.name":"sql.DB (pool of 2) opened by main.pool"`},
		"child's release":    {`"message":"lock.stall"`, holder + `forgetPermit"`, `"lock.holder.leaked":true`},
		"handed permits":     {wait, holder + `dispatch"`, `"lock.holder.holds":3,"lock.holder.function"`},
		"errgroup":           {wait, `"lock.name":"errgroup.Group in main.`, holder + `(*importer).job"`, `"lock.holder.status":"sleep"`},
		"flight":             {wait, `"lock.kind":"flight"`, holder + `load"`, `"main.fetch (main.go:`},
		"flight by channel":  {wait, `"lock.kind":"flight"`, holder + `fetch"`},
		"transaction":        {wait, `"code.function.name":"main.lookUp"`, `"lock.name":"kv.DB.mapping"`, `main.export`},
		"long transaction":   {`"message":"lock.stall"`, holder + `export"`, `"lock.holder.status":"select (no cases)"`},
		"nested errgroup":    {`"message":"lock.deadlock"`, `"lock.cycle_length":2`, `"lock.kind":"gate"`},
		"nested once":        {`"message":"lock.deadlock"`, `"lock.cycle_length":1`, `"lock.kind":"flight"`},
		"once":               {wait, `"lock.name":"sync.Once in main.`, `"lock.kind":"flight"`, holder + `configure"`, `"main.work (main.go:`},
		"forgotten unlock":   {`"message":"lock.stall"`, holder + `(*counter).bump"`, `"lock.holder.leaked":true`},
		"server": {
			wait, holder + `reindex"`, `"lock.holder.request":"POST /reindex/{shelf}"`,
			`"lock.request.name":"HTTP /books/"`, `"trace_id":"0af7651916cd43dd8448eb211c80319c"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "just long enough" { // that one has only milliseconds to spare
				t.Parallel()
			}
			log := (module{T: t, dir: m.dir}).with("LOCKSPAN_STALL_AFTER=1s", "LOCKSPAN_RATE_LIMIT=500").awaitLine(program, name, wanted)
			for _, text := range append(untrue[name], "secret") {
				if strings.Contains(strings.ToLower(log), text) {
					t.Errorf("the log has %s:\n%s", text, log)
				}
			}
		})
	}
}

func TestReportPutsThoseWhoKeepMostOfAPoolFirstThoughTheyNeverRelease(t *testing.T) {
	m, program := newWaitsModule(t), filepath.Join(t.TempDir(), "waits")
	m.run(lockspan, "go", "build", "-o", program, ".")
	for name, hog := range map[string]string{"slow hogs": "main.slowExport", "leaks": "main.forgetRows"} {
		t.Run(name, func(t *testing.T) {
			m := module{T: t, dir: m.dir}
			log := m.awaitLine(program, name, []string{`"message":"lock.contention"`, `"lock.name":"sql.DB (pool of 10) opened by main.pool"`})
			killed, _, _ := strings.Cut(log, `"message":"lock.contention"`)
			rest, _, _ := strings.Cut(log[len(killed):], "\n")
			m.check(os.WriteFile(m.path("log"), []byte(killed+rest+"\n"), 0o644))
			first, _, _ := strings.Cut(m.run(lockspan, "report", m.path("log")).stdout, "\n")
			m.expect(first, "Fix first: "+hog+" (", "holding sql.DB (pool of 10)")
		})
	}
}

func TestObservedPackagesPassTheirOwnTests(t *testing.T) {
	newWaitsModule(t).with("LOCKSPAN_DETAIL=contention").run(lockspan, "go", "test", "-short", "-vet=off", "database/sql",
		"golang.org/x/sync/semaphore", "golang.org/x/sync/errgroup", "golang.org/x/sync/singleflight")
}

func TestAVersionThatThePatchDoesNotFitIsLeftAlone(t *testing.T) {
	m := newWaitsModule(t)
	m.run("go", "get", "golang.org/x/sync@v0.0.0-20210220032951-036812b2e83c")
	m.expect(m.run(lockspan, "go", "-v", "build", "golang.org/x/sync/...").stderr, "golang.org/x/sync/semaphore: swapped; observed",
		"golang.org/x/sync/errgroup: its waits are not observed in this version",
		"golang.org/x/sync/singleflight: swapped; its waits are not observed in this version")
}
