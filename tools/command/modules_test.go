package command

import (
	"debug/buildinfo"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

const (
	libraryModule = "github.com/lockspan/lockspan"
	zerolog       = "github.com/rs/zerolog"
)

// latest returns the versions that CI tests the library with, by module.
func (m module) latest() map[string]string {
	text, err := os.ReadFile(filepath.Join(checkout, ".ci", "latest.txt"))
	m.check(err)
	versions := make(map[string]string)
	for entry := range strings.FieldsSeq(string(text)) {
		path, version, _ := strings.Cut(entry, "@")
		versions[path] = version
	}
	return versions
}

// listedIn returns the versions that a program's build information gives each module.
func (m module) listedIn(program string) map[string][]string {
	info, err := buildinfo.ReadFile(program)
	m.check(err)
	versions := make(map[string][]string)
	for _, dep := range info.Deps {
		versions[dep.Path] = append(versions[dep.Path], dep.Version)
		if dep.Sum == "" && dep.Path != libraryModule {
			m.Errorf("%s has no sum", dep.Path)
		}
	}
	return versions
}

func (m module) goEnv(name string) string {
	return strings.TrimSpace(m.run("go", "env", name).stdout)
}

func TestTheVersionsThatTheCommandBringsAreCompleteAndCurrent(t *testing.T) {
	m := module{T: t, dir: checkout}
	latest := m.latest()
	for _, system := range []string{"linux", "darwin", "windows"} {
		r := m.with("GOOS="+system).try("go", "list", "-modfile=cmd/lockspan/internal/build/current.mod", "-mod=readonly", "-deps",
			"-f={{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}{{end}}{{end}}", "./internal/built/...", "./exporters/internal/auto/...")
		if r.code != 0 {
			t.Fatalf("%sRun: bash .ci/latest -update", r.stderr)
		}
		for entry := range strings.FieldsSeq(r.stdout) {
			if path, version, _ := strings.Cut(entry, "@"); latest[path] != "" && version != latest[path] {
				t.Fatalf("%s is not at %s. Run: bash .ci/latest -update", entry, latest[path])
			}
		}
	}
}

func TestBuildInformationListsEveryModuleThatIsLinked(t *testing.T) {
	m, dir := newModule(t), t.TempDir()
	m.run(lockspan, "go", "build", "-o", dir, "./plain", "./traced")
	latest := m.latest()
	plain, traced := m.listedIn(filepath.Join(dir, "plain")), m.listedIn(filepath.Join(dir, "traced"))
	for path, versions := range plain {
		if path != libraryModule && !slices.Equal(versions, []string{latest[path]}) {
			t.Errorf("%s is at %s, and the latest is %s", path, versions, latest[path])
		}
	}
	if got, want := traced["golang.org/x/sys"], []string{"v0.33.0", latest["golang.org/x/sys"], "v0.33.0"}; !slices.Equal(got, want) {
		t.Errorf("the program's x/sys and ours are listed as %s, want %s", got, want)
	}
	// A binary names the files that it was compiled from, and those name their modules.
	for program, listed := range map[string]map[string][]string{"plain": plain, "traced": traced} {
		binary, err := os.ReadFile(filepath.Join(dir, program))
		m.check(err)
		files := regexp.MustCompile(`[\x00/]([a-z.]+\.(?:com|org|io)/[\w./-]+)@(v[\w.-]+)/`).FindAllSubmatch(binary, -1)
		if len(files) == 0 || listed[libraryModule] == nil {
			t.Errorf("%s has %d files of modules, and lists %v", program, len(files), listed)
		}
		for _, file := range files {
			if path, version := string(file[1]), string(file[2]); !slices.Contains(listed[path], version) {
				t.Fatalf("%s links %s@%s, and lists %s", program, path, version, listed[path])
			}
		}
	}
}

// It links a test, whose pipeline has the fewest packages to compile again.
func TestABuildThatFellShortOfflineIsMadeAnewOnline(t *testing.T) {
	soakOnly(t, "the library's dependencies")
	m, program := newModule(t), filepath.Join(t.TempDir(), "clean.test")
	m.run("go", "-C", checkout, "mod", "download")
	m.run(lockspan, "go", "test", "-c", "-o", os.DevNull, "./checks/clean")
	current := m.latest()[zerolog]

	var online atomic.Bool
	files := http.FileServer(http.Dir(filepath.Join(m.goEnv("GOMODCACHE"), "cache", "download")))
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !online.Load() && strings.Contains(r.URL.Path, zerolog+"/@v/"+current) {
			http.Error(w, "offline", http.StatusServiceUnavailable)
			return
		}
		files.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	m = m.with("GOPROXY="+proxy.URL, "GOSUMDB=off", "GOMODCACHE="+t.TempDir())
	build := []string{"go", "test", "-modcacherw", "-c", "-o", program, "./checks/clean"}

	m.expect(m.run(lockspan, build...).stderr, "lockspan: warning:", "module proxy")
	if got := m.listedIn(program)[zerolog]; len(got) != 1 || got[0] == current {
		t.Fatalf("offline it has zerolog %s", got)
	}
	m.run(program)
	online.Store(true)
	if said, got := m.run(lockspan, build...).stderr, m.listedIn(program)[zerolog]; strings.Contains(said, "warning") || !slices.Equal(got, []string{current}) {
		t.Errorf("online it has zerolog %s\n%s", got, said)
	}
}

func TestItBuildsWithNoHome(t *testing.T) {
	m := newModule(t)
	m.run(lockspan, "go", "build", "./store")
	proxy := "file://" + filepath.ToSlash(filepath.Join(m.goEnv("GOMODCACHE"), "cache", "download"))
	m = m.with("GOCACHE="+m.goEnv("GOCACHE"), "GOPROXY="+proxy, "HOME=", "XDG_CACHE_HOME=", "GOPATH=", "GOMODCACHE=")
	m.check(os.WriteFile(m.path("go.mod"), []byte("module example.com/app\n\ngo 1.23.0\n"), 0o644))
	m.expect(m.run(lockspan, "go", "-v", "build", "./store").stderr, "example.com/app/store: swapped")
}
