package build

import (
	"fmt"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
)

// namesFile returns the source of a file that tells the running program what package declare has
// found: the names of a package's locks, and which of its functions are wrappers. It returns "" if
// there is nothing to tell. The file must compile under any version of the language.
func namesFile(path, packageName string, pkg *declare.Package) string {
	sites := pkg.Sites()
	globals := pkg.Globals()
	wrappers := pkg.Wrappers()
	if len(sites)+len(globals)+len(wrappers) == 0 {
		return ""
	}

	var file strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&file, format+"\n", args...) }
	line("package %s", packageName)
	line("import _lockspan_callsite %q", callsitePath)
	line("var _lockspan_sites = []_lockspan_callsite.LockSite{")
	for _, site := range sites {
		line("%s,", literal(site))
	}
	line("}")
	line("func init() {")
	line("_lockspan_callsite.DeclareSites(%q, _lockspan_sites)", path)
	line("_lockspan_callsite.DeclarePackage(%q, %q, []_lockspan_callsite.Lines{", path, packageName)
	for _, wrapper := range wrappers {
		line("%s,", literal(wrapper))
	}
	line("})")
	for _, global := range globals {
		line("_lockspan_callsite.DeclareGlobal(&%s, %s)", global.Expression, literal(global.Lock))
	}
	line("}")
	return file.String()
}

// literal returns a struct of package callsite as Go source. The file imports that with
// a prefix, which keeps its name apart from the package's own.
func literal[T any](value T) string {
	text := fmt.Sprintf("_lockspan_%#v", value)
	return strings.Replace(text, "Lock:callsite.", "Lock:_lockspan_callsite.", 1) // the one struct inside another
}
