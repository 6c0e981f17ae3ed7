package release

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/modfile"
)

// program returns a main package with blank imports, where "@" is lockspan.
func program(imports ...string) []byte {
	text := "package main\n"
	for _, path := range imports {
		text += fmt.Sprintf("import _ %q\n", strings.Replace(path, "@", modulePath, 1))
	}
	return []byte(text)
}

// newHost makes a tidy module that could import lockspan, and does not yet.
func newHost(t *testing.T, goMod string, imports ...string) shell {
	t.Helper()
	host := shell{dir: t.TempDir(), env: []string{"GOWORK=off"}}
	host.write(t, "go.mod", fmt.Appendf(nil, "module example.com/host\n%s\nreplace %s => %q\n", goMod, modulePath, checkout(t)))
	host.write(t, "main.go", append(program(imports...), "func main() {}\n"...))
	host.run(t, "go", "mod", "tidy")
	return host
}

func (s shell) adopt(t *testing.T, imports ...string) {
	t.Helper()
	s.write(t, "locks.go", program(imports...))
	s.run(t, "go", "mod", "tidy")
}

// versions returns go.mod's requirements, and its go line as that of "go".
func (s shell) versions(t *testing.T) map[string]string {
	t.Helper()
	file, err := modfile.Parse("go.mod", s.read(t, "go.mod"), nil)
	if err != nil {
		t.Fatal(err)
	}
	versions := map[string]string{"go": "v" + file.Go.Version}
	for _, r := range file.Require {
		versions[r.Mod.Path] = r.Mod.Version
	}
	return versions
}

func TestGoModStaysAtTheFloor(t *testing.T) {
	versions := shell{dir: checkout(t)}.versions(t)
	for path, floor := range map[string]string{"go": "v1.23.0", "go.opentelemetry.io/otel": "v1.36.0", "google.golang.org/grpc": "v1.72.1"} {
		if versions[path] != floor {
			t.Errorf("%s is at %s, and the manual promises %s", path, versions[path], floor)
		}
	}
	for path := range versions {
		if strings.Contains(path, "prometheus") {
			t.Errorf("go.mod requires %s", path)
		}
	}
}

func TestAServiceKeepsItsVersions(t *testing.T) {
	for name, goMod := range map[string]string{
		"at the floor": "go 1.23.0\nrequire (\ngo.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc v1.36.0\n" +
			"github.com/prometheus/client_golang v1.20.0\n)",
		"a little above it": "go 1.24.0\nrequire (\ngo.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc v1.38.0\n" +
			"google.golang.org/grpc v1.76.0\ngithub.com/prometheus/client_golang v1.20.0\n)",
	} {
		t.Run(name, func(t *testing.T) {
			host := newHost(t, goMod, "go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc", "github.com/prometheus/client_golang/prometheus")
			before := host.versions(t)
			host.adopt(t, "@/aqs", "@/exporters", "@/exporters/lite")
			after := host.versions(t)
			for path, version := range before {
				if after[path] != version {
					t.Errorf("%s moved from %s to %s", path, version, after[path])
				}
			}
			host.run(t, "go", "build", "-o", os.DevNull, ".")
		})
	}
}

func TestAServiceWithTheUnsplitGenprotoResolves(t *testing.T) {
	const genproto, old = "google.golang.org/genproto", "v0.0.0-20230110181048-76db0878b65f"
	for _, pkg := range []string{"@/aqs", "@/exporters/lite", "@/exporters"} {
		host := newHost(t, "go 1.23.0\nrequire "+genproto+" "+old, genproto+"/googleapis/rpc/status", genproto+"/googleapis/type/date")
		host.adopt(t, pkg)
		host.run(t, "go", "build", "-o", os.DevNull, ".")
		if now := host.versions(t)[genproto]; !strings.HasPrefix(now, "v0.0.0-202305") {
			t.Errorf("%s took genproto further than it must, to %s", pkg, now)
		}
	}
}

// built compiles a program of testdata within the library's module, with a blank
// import of each package given.
func built(t *testing.T, name string, imports ...string) string {
	t.Helper()
	dir := shell{dir: t.TempDir()}
	dir.write(t, "main.go", shell{}.read(t, filepath.Join("testdata", name, "main.go")))
	dir.write(t, "imports.go", program(imports...))
	binary := filepath.Join(dir.dir, name)
	// With cgo, the runtime never declares a deadlock.
	shell{dir: checkout(t), env: []string{"CGO_ENABLED=0"}}.run(t, "go", "build", "-o", binary,
		filepath.Join(dir.dir, "main.go"), filepath.Join(dir.dir, "imports.go"))
	return binary
}

func TestWhatImportingEachPackageRegisters(t *testing.T) {
	for pkg, want := range map[string][]string{
		"@/aqs": nil, "@/trace": nil, "@/exporters/lite": nil,
		"@/exporters": {"/debug/events", "/debug/requests"}, // gRPC's, which answer only on loopback
		"expvar":      {"GET /debug/vars"},                  // which shows that the program can see a route
	} {
		out, _ := shell{}.run(t, built(t, "registered", pkg))
		if got := slices.Collect(strings.FieldsFuncSeq(out, func(r rune) bool { return r == '\n' })); !slices.Equal(got, want) {
			t.Errorf("importing %s registers %q, want %q", pkg, got, want)
		}
	}
}

// Package slices compiles a sort anew for each type of element, at about 20 KB a type. So what
// lite links mostly sorts with package sort.
func TestLiteLinksNoExporterAndAddsAtMostFiveMegabytes(t *testing.T) {
	for _, pkg := range linked(t, "./exporters/lite") {
		for _, banned := range []string{"grpc", "protobuf", "prometheus", "otel/exporters"} {
			if strings.Contains(pkg, banned) {
				t.Errorf("lite links %s", pkg)
			}
		}
	}
	size := func(name string) float64 {
		info, err := os.Stat(built(t, name))
		if err != nil {
			t.Fatal(err)
		}
		return float64(info.Size()) / 1e6
	}
	plain := size("plain")
	lite, full := size("lite")-plain, size("full")-plain
	t.Logf("to a server of %.1f MB, lite adds %.1f MB and exporters %.1f MB", plain, lite, full)
	if lite > 5 {
		t.Errorf("lite adds %.1f MB", lite)
	}
}

func TestWithNothingToExportADeadlockedProcessStillCrashes(t *testing.T) {
	binary := built(t, "asleep")
	for _, start := range []string{"exporters", "lite"} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		cmd := exec.CommandContext(ctx, binary, start)
		cmd.Env = []string{"OTEL_TRACES_SAMPLER=xray"} // so that there is a line to log
		out, _ := cmd.CombinedOutput()
		cancel()
		if !strings.Contains(string(out), "all goroutines are asleep") {
			t.Errorf("after %s.Start, the process said:\n%s", start, out)
		}
	}
}
