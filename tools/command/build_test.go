package command

import (
	"bufio"
	"debug/elf"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

func (m module) files() map[string]string {
	files := make(map[string]string)
	m.check(filepath.WalkDir(m.dir, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := os.ReadFile(name)
		files[name] = string(text)
		return err
	}))
	return files
}

func TestAProgramThatKnowsNothingOfLockspan(t *testing.T) {
	m, program := newModule(t), filepath.Join(t.TempDir(), "plain")
	before := m.files()
	said := m.run(lockspan, "go", "-v", "build", "-o", program, "./plain").stderr

	sub := func(name string, test func(module)) {
		t.Run(name, func(t *testing.T) { test(module{T: t, dir: m.dir}) })
	}
	sub("is not changed on disk", func(m module) {
		if !maps.Equal(before, m.files()) {
			m.Error("the module's files changed")
		}
	})
	sub("is explained", func(m module) {
		m.expect(said, "database/sql: swapped", "example.com/app/store: swapped", "os: not swapped: lockspan's locks are built on it",
			"example.com/app/peeks: not swapped: peeks.go:14 looks inside a lock",
			"example.com/app/mirror: not swapped: mirror.go:19 casts a type that has a lock")
	})
	sub("is not compiled twice", func(m module) {
		if steps := m.run(lockspan, "go", "build", "-x", "-o", program, "./plain").stderr; regexp.MustCompile(`/(compile|link) -o`).MatchString(steps) {
			m.Error(steps)
		}
	})
	sub("is built as ever by the go command", func(m module) {
		if r := m.run("go", "run", "./plain", "waits"); r.stderr != "" {
			m.Error(r.stderr)
		}
	})
	sub("still needs no C library", func(m module) {
		binary, err := elf.Open(program)
		if err != nil {
			m.Skip(err)
		}
		defer func() { _ = binary.Close() }()
		if libraries, err := binary.ImportedLibraries(); len(libraries) > 0 || err != nil {
			m.Error(libraries, err)
		}
	})
	sub("reports declared names and holders", func(m module) {
		m.expect(waits(m.run(program, "waits").stderr),
			"main.registry main.register "+m.path("plain/main.go"),
			"store.Store.mu example.com/app/store.(*Store).Put "+m.path("store/store.go")+":21",
			"store.Store.indexMu example.com/app/store.(*Store).Reindex",
			"store.Store.wrapped example.com/app/store.(*Store).Compact",
			"generated.tables example.com/app/generated.Parse grammar.y:45",
			"main.queue.mu main.(*queue).put", "log.Logger.outMu log.(*Logger).output", "sql.driverConn.Mutex database/sql.(*DB).pingDC")
	})
	sub("sees the types that it did", func(m module) {
		m.expect(m.run(program, "types").stdout, m.run("go", "run", "./plain", "types").stdout)
	})
	sub("can still look inside a lock", func(m module) {
		m.expect(m.run(program, "peek").stdout, "free: true, held: false, released: true")
	})
	sub("can still mirror a struct that is not swapped", func(m module) {
		m.expect(m.run(program, "mirror").stdout, "children: 1")
	})
	sub("is initialized in the same order", func(m module) {
		plain := filepath.Join(m.TempDir(), "plain")
		m.run("go", "build", "-o", plain, "./plain")
		foundation := strings.Fields(m.run("go", "-C", checkout, "list", "-deps", "./internal/built/boot").stdout)
		want := slices.DeleteFunc(m.initialized(plain), func(path string) bool { return slices.Contains(foundation, path) })
		got := slices.DeleteFunc(m.initialized(program), func(path string) bool { return !slices.Contains(want, path) })
		if len(want) < 3 || !slices.Equal(got, want) {
			m.Errorf("got %q\nwant %q", got, want)
		}
	})
	sub("panics at its own lines", func(m module) {
		m.expect(m.try(program, "panic").stderr, m.path("store/store.go")+":20")
	})
	sub("exports its last wait on os.Exit, and nothing of the exporter's", func(m module) {
		var (
			mu       sync.Mutex
			received []byte
		)
		collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body) // a part would fail the test
			if mu.Lock(); r.URL.Path == "/v1/traces" {
				received = append(received, body...)
			}
			mu.Unlock()
		}))
		r := m.with("OTEL_EXPORTER_OTLP_ENDPOINT="+collector.URL, "OTEL_BSP_SCHEDULE_DELAY=600000", "LOCKSPAN_DETAIL=all", patientExit).try(program, "exit")
		collector.Close()
		if text := string(received); r.code != 3 || !strings.Contains(text, "lock.wait main.registry") || strings.Contains(text, " http.") {
			m.Errorf("exit code %d, spans %q\n%s", r.code, text, r.stderr)
		}
	})
	sub("runs whatever its variables are", func(m module) {
		log := m.with("LOCKSPAN_MIN_WAIT=soon", "LOCKSPAN_PAGE=127.0.0.1:99999", "OTEL_TRACES_SAMPLER=none").run(program, "waits").stderr
		m.expect(log, "LOCKSPAN_MIN_WAIT", "the live page is off", "OTEL_TRACES_SAMPLER", `"lock.wait"`)
	})
	sub("serves the page on loopback, and gets its signals", func(m module) { servesThePage(m, program) })
}

// initialized returns the packages of testdata/app/plain that run code as they are initialized.
func (m module) initialized(program string) (paths []string) {
	for line := range strings.Lines(m.with("GODEBUG=inittrace=1").run(program, "peek").stderr) {
		paths = append(paths, strings.Fields(line)[1])
	}
	return paths
}

func servesThePage(m module, program string) {
	cmd := m.with("LOCKSPAN_PAGE=0").command(program, "serve")
	out, err := cmd.StdoutPipe()
	m.check(err)
	cmd.Stderr = cmd.Stdout
	m.check(cmd.Start())
	var address string
	lines := bufio.NewScanner(out)
	for lines.Scan() && lines.Text() != "ready" {
		address += regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(lines.Text())
	}
	for host, status := range map[string]int{"localhost": http.StatusOK, "rebound.example": http.StatusForbidden} {
		request, err := http.NewRequestWithContext(m.Context(), http.MethodGet, address, nil)
		m.check(err)
		request.Host = host
		response, err := http.DefaultClient.Do(request)
		m.check(err)
		if m.check(response.Body.Close()); response.StatusCode != status {
			m.Errorf("as %s: %s", host, response.Status)
		}
	}
	m.check(cmd.Process.Signal(os.Interrupt))
	var rest string
	for lines.Scan() {
		rest += lines.Text()
	}
	m.check(cmd.Wait())
	m.expect(rest, "interrupted")
}

// expectRouting checks the output of testdata/app/traced.
func (m module) expectRouting(out string) {
	m.Helper()
	for _, want := range [][4]string{
		{"early", "puts", "store.Store.mu", "Put"},
		{"late", "compacts", "store.Store.wrapped", "Compact"},
	} {
		parent := "0000000000000000"
		for i, name := range []string{want[1], "lock.wait " + want[2], "blocked by store.(*Store)." + want[3]} {
			links := "00001"[2*i : 2*i+1]
			found := regexp.MustCompile(`(?m)^` + want[0] + `\|` + regexp.QuoteMeta(name) + `\|(\w+)\|` + parent + `\|` + links + `$`).FindStringSubmatch(out)
			if found == nil {
				m.Fatalf("provider %s has no %q under %s in:\n%s", want[0], name, parent, out)
			}
			parent = found[1]
		}
	}
	m.expect(out, "filled 7, global *global.tracerProvider")
}

func TestAWaitGoesThroughTheProviderOfItsRequest(t *testing.T) {
	for name, prepare := range map[string]func(module){
		"in a module": func(module) {},
		"with vendoring": func(m module) {
			soakOnly(m.T, "OpenTelemetry")
			m.run("go", "mod", "vendor")
		},
		"in a workspace": func(m module) { m.run("go", "work", "init", ".") },
	} {
		t.Run(name, func(t *testing.T) {
			m := newModule(t)
			prepare(m)
			m.expectRouting(m.run(lockspan, "go", "run", "./traced").stdout)
		})
	}
}

func TestAProgramThatStartsLockspanItselfTakesOver(t *testing.T) {
	m := newModule(t)
	m.check(os.Rename(m.path("_starts"), m.path("starts")))
	m.run("go", "mod", "edit", "-replace", "github.com/lockspan/lockspan="+checkout)
	m.run("go", "mod", "tidy")
	r := m.run(lockspan, "go", "run", "./starts")
	m.expect(waits(r.stdout), "main.engine.mu main.(*engine).run", "tuning main.(*engine).tune", "store.Store.mu ")
	if twice := waits(r.stderr); twice != "" {
		t.Errorf("also logged:\n%s", twice)
	}
}

func TestFlagsChooseThePackages(t *testing.T) {
	soakOnly(t, "the standard library")
	m := newModule(t)
	said := m.run(lockspan, "go", "build", "-v", "-exclude", "./excluded,example.com/app/pee...", "-include=example.com/app/peeks",
		"./lends", "./peeks").stderr
	m.expect(said, "app/excluded: not swapped: excluded by a flag", "app/peeks: swapped",
		"app/lends: not swapped, since it would not compile: lends.go:9")
}

func TestOnA32BitTargetNoSwapMovesA64BitField(t *testing.T) {
	soakOnly(t, "the standard library")
	m := newModule(t).with("GOARCH=386")
	m.expect(m.run(lockspan, "go", "-v", "build", "./counter", "./page", "./excluded").stderr,
		"app/counter: not swapped: counter.go:9 has a 64-bit field that could lose its alignment",
		"app/page: not swapped: page.go:10 exports a type that could move an importer's 64-bit fields",
		"app/excluded: swapped")
}

// On Windows the command gives itself a tool's name, so that it is given response files.
func TestAPackageOfManyFilesIsPassedInAResponseFile(t *testing.T) {
	m, renamed := newModule(t), filepath.Join(t.TempDir(), "compile")
	m.check(os.Link(lockspan, renamed))
	for i := range 200 {
		name := fmt.Sprintf("excluded/%s %d.go", strings.Repeat("long", 50), i)
		m.check(os.WriteFile(m.path(name), []byte("package excluded\n"), 0o644))
	}
	m.expect(m.run(renamed, "go", "-v", "build", "./excluded").stderr, "app/excluded: swapped")
}

func TestErrorsAreThoseOfTheGoCommand(t *testing.T) {
	m := newModule(t)
	m.check(os.WriteFile(m.path("store/bad.go"), []byte("package store\n\nimport \"sync\"\n\nvar _ = new(sync.Mutex).SetName\n"), 0o644))
	for _, args := range [][]string{{"build", "./store"}, {"build", "./absent"}, {"build", "-nonsense"}} {
		got, want := m.try(lockspan, append([]string{"go"}, args...)...), m.try("go", args...)
		if got.code != want.code || got.code == 0 || got.stderr != want.stderr {
			t.Errorf("%q: got %+v\nwant %+v", args, got, want)
		}
	}
}
