package build

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
)

// importcfg tells the compiler or the linker where packages are.
type importcfg struct {
	aliases  map[string]string // from the path in the source to the real one
	archives map[string]string // by the real path
	info     string            // for the linker; see buildInfo
	rest     []string          // the other lines
}

// imports reads the file that the go command has written.
func (t tool) imports() (*importcfg, error) {
	text, err := os.ReadFile(t.value("-importcfg"))
	c := &importcfg{aliases: make(map[string]string), archives: make(map[string]string)}
	for _, line := range strings.Split(string(text), "\n") {
		verb, pair, _ := strings.Cut(line, " ")
		from, to, _ := strings.Cut(pair, "=")
		switch verb {
		case "importmap":
			c.aliases[from] = to
		case "packagefile":
			c.archives[from] = to
		case "modinfo":
			c.info = pair
		default:
			c.rest = append(c.rest, line)
		}
	}
	return c, err
}

// withImports writes c to a file, and has the tool read that one.
func (t tool) withImports(c *importcfg) (tool, error) {
	var b strings.Builder
	for _, from := range slices.Sorted(maps.Keys(c.aliases)) {
		fmt.Fprintf(&b, "importmap %s=%s\n", from, c.aliases[from])
	}
	for _, path := range slices.Sorted(maps.Keys(c.archives)) {
		fmt.Fprintf(&b, "packagefile %s=%s\n", path, c.archives[path])
	}
	if c.info != "" {
		fmt.Fprintf(&b, "modinfo %s\n", c.info)
	}
	name, err := t.scratch("importcfg", []byte(b.String()+strings.Join(c.rest, "\n")))
	return t.with("-importcfg", name), err
}

func (c *importcfg) has(path string) bool { return c.archives[path] != "" }

// resolve returns the real path of one in the source.
func (c *importcfg) resolve(path string) string { return cmp.Or(c.aliases[path], path) }

// swapped returns a copy in which "sync" means the stand-in.
func (c *importcfg) swapped() *importcfg {
	swapped := *c
	swapped.aliases = maps.Clone(c.aliases)
	swapped.aliases["sync"] = standInPath
	return &swapped
}

func (c *importcfg) open(path string) (io.ReadCloser, error) { return os.Open(c.archives[path]) }
