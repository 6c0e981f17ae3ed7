package build

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/lockspan/lockspan/internal/built"
	"github.com/lockspan/lockspan/internal/source"
)

const usage = `Usage: lockspan go [flags] build|run|install|test [go's flags] [packages]

It runs the go command, with every sync.Mutex and RWMutex traced.
Any other subcommand is passed to go as it is.

  -v                 say which packages are swapped, which are not, and why
  -exclude patterns  leave these packages' locks alone, as in std,example.com/x/...
  -include patterns  swap these packages even if they are excluded, or their locks' layout could matter
  -accept locks      in a test, accept the report about these locks, as in a.T.mu,a.U.mu
  -shake[=seed]      in a test, yield and sleep at random around locks, to bring out rare hangs
`

// Go returns only if it fails, or where a process cannot become another.
func Go(args []string) int {
	if len(args) == 1 && slices.Contains([]string{"-h", "-help", "--help"}, args[0]) {
		fmt.Print(usage)
		return 0
	}
	in, err := parse(args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "lockspan go: %v\n%s", err, usage)
		return 2
	}
	code, err := in.run()
	if err != nil {
		fmt.Fprintln(os.Stderr, "lockspan go:", err)
		return 1
	}
	return code
}

func (in *invocation) run() (code int, err error) {
	goCommand, err := exec.LookPath("go")
	if err != nil {
		return 0, fmt.Errorf("%w; install Go, or put it in PATH", err)
	}
	if !in.builds() {
		return become(goCommand, in.goArgs(in.verb, in.args...))
	}
	if err := in.passSeed(); err != nil {
		return 0, err
	}
	plan, err := in.plan()
	if err != nil {
		return 0, err
	}
	flag, err := plan.Flag()
	if err != nil {
		return 0, err
	}
	if in.explain {
		in.explainBuild(plan, flag, os.Stderr)
	}
	return become(goCommand, in.goArgs(in.verb, append([]string{flag}, in.args...)...))
}

// passSeed says the seed first, so that it is known however a test fails.
func (in *invocation) passSeed() error {
	if in.verb != "test" {
		if in.shake != "" {
			return errors.New("-shake is only for test")
		}
		return nil
	}
	source, value := "-shake", in.shake
	if value == "" {
		source, value = built.ShakeVariable, os.Getenv(built.ShakeVariable)
	}
	seed, err := built.ParseSeed(value)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", source, err)
	case seed == 0:
		return os.Unsetenv(built.ShakeVariable)
	}
	fmt.Fprintf(os.Stderr, "lockspan go: shaking the schedule with -shake=%d\n", seed)
	return os.Setenv(built.ShakeVariable, strconv.FormatUint(seed, 10))
}

func (in *invocation) goArgs(verb string, args ...string) (line []string) {
	if in.dir != "" {
		line = append(line, "-C", in.dir)
	}
	if verb != "" {
		line = append(line, verb)
	}
	return append(line, args...)
}

// ask runs the go command where the user's would run, and so with the same toolchain.
func (in *invocation) ask(verb string, args ...string) ([]byte, error) {
	out, err := exec.Command("go", in.goArgs(verb, args...)...).Output()
	if exit := new(exec.ExitError); errors.As(err, &exit) {
		err = errors.New(string(bytes.TrimSpace(exit.Stderr)))
	}
	return out, err
}

const oldestGo = "go1.23"

func (in *invocation) plan() (*Plan, error) {
	var env struct{ GOROOT, GOTOOLDIR, GOVERSION, GOFLAGS, GOCACHE, GOPATH, GOMODCACHE, GOARCH string }
	out, err := in.ask("env", "-json", "GOROOT", "GOTOOLDIR", "GOVERSION", "GOFLAGS", "GOCACHE", "GOPATH", "GOMODCACHE", "GOARCH")
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(out, &env); err != nil {
		return nil, err
	}
	release := releaseOf(env.GOVERSION)
	if release != "" && version.Compare(release, oldestGo) < 0 {
		return nil, fmt.Errorf("the toolchain is %s, and lockspan needs %s or later; set GOTOOLCHAIN", env.GOVERSION, oldestGo)
	}

	p := &Plan{Go: filepath.Join(env.GOROOT, "bin", "go"), Tools: env.GOTOOLDIR, Test: in.verb == "test", Accept: in.accept}
	var errs [5]error
	p.Flags, p.Tags, errs[0] = forLibrary(append(parseGOFLAGS(env.GOFLAGS), in.flags...))
	p.Include, errs[1] = in.importPaths(in.include)
	p.Exclude, errs[2] = in.importPaths(in.exclude)
	p.Library, errs[3] = source.Extract(env.GOCACHE)
	p.Self, errs[4] = os.Executable()
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	p.UseModuleCache(env.GOPATH, env.GOMODCACHE)
	p.Release, p.Versions = source.Release(), VersionsFor(env.GOVERSION)
	if release != "" && version.Compare(release, releaseOf(runtime.Version())) > 0 {
		p.Self, err = p.BuildSelf(release)
	} else if runtime.GOOS == "windows" { // where a package's files may not fit on a command line
		p.Self, err = p.CopySelf()
	}
	if err != nil {
		return nil, err
	}
	return p, p.Prepare(release, env.GOARCH)
}

// releaseOf returns "go1.26" for "go1.26.8 X:nodwarf5", and "" if it is no release.
func releaseOf(goVersion string) string {
	first, _, _ := strings.Cut(goVersion, " ")
	return version.Lang(first)
}

// importPaths replaces patterns of directories by the packages in them.
func (in *invocation) importPaths(patterns []string) (paths []string, err error) {
	for _, pattern := range patterns {
		if pattern = strings.TrimSpace(pattern); !strings.HasPrefix(pattern, ".") || strings.HasPrefix(pattern, "...") {
			paths = append(paths, pattern)
			continue
		}
		out, err := in.ask("list", append(in.listFlags(), "-find", pattern)...)
		if err != nil {
			return nil, err
		}
		paths = append(paths, strings.Fields(string(out))...)
	}
	return slices.Compact(slices.Sorted(slices.Values(paths))), nil
}

func (in *invocation) listFlags() (flags []string) {
	for _, s := range in.flags {
		if _, ok := buildFlags[s.name]; ok {
			flags = append(flags, s.String())
		}
	}
	return flags
}
