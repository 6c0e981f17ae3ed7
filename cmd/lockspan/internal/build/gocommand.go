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

// Go is "lockspan go". On Unix it returns only if it fails, since the go command replaces it.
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
		return execGo(goCommand, in.goArgs(in.verb, in.args...))
	}
	if err := in.passSeed(); err != nil {
		return 0, err
	}
	plan, err := in.plan()
	if err != nil {
		return 0, err
	}
	flag, err := plan.save()
	if err != nil {
		return 0, err
	}
	if in.explain {
		in.explainBuild(plan, flag, os.Stderr)
	}
	return execGo(goCommand, in.goArgs(in.verb, append([]string{flag}, in.args...)...))
}

// passSeed hands the seed of -shake to the tests, in the environment. It prints the seed first, so
// that it is known however a test fails.
func (in *invocation) passSeed() error {
	if in.verb != "test" {
		if in.shake != "" {
			return errors.New("-shake is only for test")
		}
		return nil
	}
	from, value := "-shake", in.shake
	if value == "" {
		from, value = built.ShakeVariable, os.Getenv(built.ShakeVariable)
	}
	seed, err := built.ParseSeed(value)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", from, err)
	case seed == 0:
		return os.Unsetenv(built.ShakeVariable)
	}
	fmt.Fprintf(os.Stderr, "lockspan go: shaking the schedule with -shake=%d\n", seed)
	return os.Setenv(built.ShakeVariable, strconv.FormatUint(seed, 10))
}

// goArgs returns a line for the go command, which wants -C first.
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

// goEnv is what "go env" says of the user's toolchain.
type goEnv struct{ GOROOT, GOTOOLDIR, GOVERSION, GOFLAGS, GOCACHE, GOPATH, GOMODCACHE, GOARCH string }

func (in *invocation) goEnv() (env goEnv, err error) {
	out, err := in.ask("env", "-json",
		"GOROOT", "GOTOOLDIR", "GOVERSION", "GOFLAGS", "GOCACHE", "GOPATH", "GOMODCACHE", "GOARCH")
	if err != nil {
		return env, err
	}
	err = json.Unmarshal(out, &env)
	return env, err
}

// plan returns a complete plan, whose core has been built.
func (in *invocation) plan() (*Plan, error) {
	env, err := in.goEnv()
	if err != nil {
		return nil, err
	}
	release := releaseOf(env.GOVERSION)
	if release != "" && version.Compare(release, oldestGo) < 0 {
		return nil, fmt.Errorf("the toolchain is %s, and lockspan needs %s or later; set GOTOOLCHAIN",
			env.GOVERSION, oldestGo)
	}

	p := &Plan{
		Go:       filepath.Join(env.GOROOT, "bin", "go"),
		Tools:    env.GOTOOLDIR,
		Release:  source.Release(),
		Versions: versionsFor(env.GOVERSION),
		Test:     in.verb == "test",
		Accept:   in.accept,
	}
	var flagsErr, includeErr, excludeErr, libraryErr, selfErr error // the user hears of all at once
	p.Flags, p.Tags, flagsErr = forLibrary(append(parseGOFLAGS(env.GOFLAGS), in.flags...))
	p.Include, includeErr = in.importPaths(in.include)
	p.Exclude, excludeErr = in.importPaths(in.exclude)
	p.Library, libraryErr = source.Extract(env.GOCACHE)
	p.Self, selfErr = os.Executable()
	if err := errors.Join(flagsErr, includeErr, excludeErr, libraryErr, selfErr); err != nil {
		return nil, err
	}
	p.useModuleCache(env.GOPATH, env.GOMODCACHE)
	p.Self, err = p.selfFor(release)
	if err != nil {
		return nil, err
	}
	return p, p.prepare(release, env.GOARCH)
}

// releaseOf returns "go1.26" for "go1.26.8 X:nodwarf5", and "" if it is no release.
func releaseOf(goVersion string) string {
	first, _, _ := strings.Cut(goVersion, " ")
	return version.Lang(first)
}

// importPaths replaces patterns of directories by the packages in them.
func (in *invocation) importPaths(patterns []string) (paths []string, err error) {
	for _, pattern := range patterns {
		pattern = strings.TrimSpace(pattern)
		isDirectory := strings.HasPrefix(pattern, ".") && !strings.HasPrefix(pattern, "...")
		if !isDirectory {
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
