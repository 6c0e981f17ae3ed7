package build

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	_ "github.com/lockspan/lockspan" // fills in source.Files
	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/internal/source"
)

// The packages of the library that a build names.
const (
	standInPath  = declare.StandIn
	bootPath     = source.Module + "/internal/built/boot" // imports the whole core
	callsitePath = source.Module + "/internal/callsite"
	autoPath     = source.Module + "/exporters/internal/auto" // the pipelines are below it
)

// Plan is all that a tool's run needs to know of the build around it. It reaches that run as JSON.
type Plan struct {
	// Where things are.
	Self       string // this program
	Go         string // the toolchain's own go command
	Tools      string // the directory of its compiler
	Library    string // the directory of the library's module
	GOPATH     string // for the library's builds
	GOMODCACHE string // likewise

	Responses responseFormat // of the toolchain's response files
	Release   debug.Module   // the library's version
	Versions  []Versions     // of its dependencies, best first

	// What the user asked for.
	Flags            []string // those of the build that change the standard library's archives
	Tags             []string
	Include, Exclude []string // patterns of import paths
	Test             bool
	Accept           []string

	// Patched means that Go's core gets its patches: see patch.OnCheckedGo.
	Patched bool

	// The go command keys its cache by the versions of its tools, and these are added to those.
	Identity     string // stands for all that can change what the compiler makes
	LinkIdentity string // the same for the linker
	CoreIdentity string // stands for the versions of CoreModules, which are known only once fetched

	// These are empty while the core is being built.
	Core        map[string]string // the archives of its packages, by import path
	Foundation  []string          // the import paths of the standard packages that it needs
	CoreOrder   []string          // the paths of both, each after its imports
	CoreModules []debug.Module    // the dependencies that are linked with it

	// Private is set in the library's own builds.
	Private *Private
}

// save writes the plan, and returns the flag that has the go command follow it. No process stays
// to remove the file, so builds that have the same plan share one.
func (p *Plan) save() (toolexecFlag string, err error) {
	return p.saveAs(filepath.Join(p.Library, ".plans", digest(fmt.Sprintf("%#v", *p))))
}

func (p *Plan) saveAs(name string) (toolexecFlag string, err error) {
	text, err := json.Marshal(p)
	if err != nil {
		return "", err
	}
	if err := source.WriteFile(name, text); err != nil {
		return "", err
	}
	return fmt.Sprintf("-toolexec=%s %s %s %s", quote(p.Self), Command, p.Responses, quote(name)), nil
}

// quote follows the go command, which knows no escapes.
func quote(s string) string {
	if strings.Contains(s, "'") {
		return `"` + s + `"`
	}
	return "'" + s + "'"
}

func loadPlan(name string) (*Plan, error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	p := new(Plan)
	return p, json.Unmarshal(text, p)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:12])
}
