package build

import (
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// modules chooses the versions of the library's dependencies for one of its builds.
type modules struct {
	versions Versions
	otel     string // another release of OpenTelemetry than that set's, or ""
}

var (
	// OpenTelemetry's stable modules all have one version. Its add-ons have their own.
	otelRequirement  = regexp.MustCompile(`(?m)^\s*(go\.opentelemetry\.io/otel\S*) (v1\.\S+)`)
	addOnRequirement = regexp.MustCompile(`(?m)^\s*(go\.opentelemetry\.io/(?:auto|contrib)/\S*) (v\S+)`)
)

// choices lists what may fit a program that has the given release of OpenTelemetry, or
// "" for none, best first. An SDK seldom compiles against another release's API.
func choices(sets []Versions, otel string) (list []modules) {
	for _, versions := range sets {
		if otel != "" && otel != otelOf(versions) {
			list = append(list, modules{versions, otel})
		}
		list = append(list, modules{versions: versions})
	}
	return list
}

func otelOf(v Versions) string { return string(otelRequirement.FindSubmatch(v.Mod())[2]) }

// writeTo makes a go.mod and go.sum in dir, and returns the flags to build with them.
func (m modules) writeTo(dir string) (flags []string, err error) {
	name, text := filepath.Join(dir, "library.mod"), m.versions.Mod()
	flags = []string{"-modfile=" + name}
	if m.otel != "" {
		text = append(text, m.replacements()...)
		flags = append(flags, "-mod=mod") // that release has requirements and sums of its own
	}
	return flags, errors.Join(os.WriteFile(name, text, 0o644), os.WriteFile(filepath.Join(dir, "library.sum"), Sums(), 0o644))
}

// replacements returns the lines that move a go.mod to m.otel. A requirement could not
// lower a version, since gRPC and others ask for the newer. The oldest set names only
// modules that every release has, and add-ons that need no later one.
func (m modules) replacements() (text []byte) {
	oldest := Oldest.Mod()
	for _, required := range otelRequirement.FindAllSubmatch(oldest, -1) {
		text = fmt.Appendf(text, "replace %s => %[1]s %s\n", required[1], m.otel)
	}
	// Their versions have the form of Go's, but for the prefix.
	if version.Compare("go"+m.otel[1:], "go"+otelOf(m.versions)[1:]) < 0 {
		for _, required := range addOnRequirement.FindAllSubmatch(oldest, -1) {
			text = fmt.Appendf(text, "replace %s => %[1]s %s\n", required[1], required[2])
		}
	}
	return text
}

// fetchError is a failure to get modules, which unlike one to compile them may pass.
type fetchError struct{ cause error }

func (e fetchError) Error() string {
	return fmt.Sprintf("%v\nBuild once where a module proxy can be reached, and keep the module cache (go env GOMODCACHE).", e.cause)
}

func isFetchError(err error) bool { return errors.As(err, new(fetchError)) }

// UseModuleCache takes the go command's GOPATH and GOMODCACHE. A program whose
// dependencies are vendored builds without either, but the library does not.
func (p *Plan) UseModuleCache(gopath, modCache string) {
	own := filepath.Join(filepath.Dir(p.Library), "gopath")
	p.GOPATH, p.GOMODCACHE = gopath, modCache
	if os.MkdirAll(modCache, 0o777) != nil {
		p.GOPATH, p.GOMODCACHE = own, filepath.Join(own, "pkg", "mod")
	} else if gopath == "" {
		p.GOPATH = own // for the checksum database's files
	}
}

// goCommand runs in the library's module, whatever the user's settings say of theirs.
func (p *Plan) goCommand(args ...string) *exec.Cmd {
	flags := "GOFLAGS=-buildvcs=false"
	if strings.HasPrefix(p.GOMODCACHE, filepath.Dir(p.Library)+string(filepath.Separator)) {
		flags += " -modcacherw" // our cache can be deleted at any time
	}
	cmd := exec.Command(p.Go, args...)
	cmd.Dir = p.Library
	cmd.Env = append(cmd.Environ(), flags, "GOWORK=off", "GOTOOLCHAIN=local", "GO111MODULE=on", "GOPATH="+p.GOPATH, "GOMODCACHE="+p.GOMODCACHE)
	return cmd
}
