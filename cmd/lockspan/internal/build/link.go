package build

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

// link adds the core and the pipeline to the program.
func (p *Plan) link(t tool) error {
	imports, err := t.imports()
	if err != nil {
		return err
	}
	info, err := parseBuildInfo(imports.info)
	if err != nil {
		return err
	}
	pipeline, err := p.buildPipeline(imports, info.otelVersion())
	if err != nil {
		return err
	}
	for _, m := range p.modulesBrought(pipeline) {
		info.add(m)
	}
	imports.info = info.quoted()
	if pipeline.shortfall != nil {
		fmt.Fprintln(os.Stderr, "lockspan: warning:", pipeline.shortfall)
		t = t.neverReused(imports.info)
	}
	settings := map[string]string{"accepted": strings.Join(p.Accept, "\n")}
	if p.Test {
		settings["isTest"] = p.variables() // a result is also cached by the binary's content
	}
	if imports.has("go.opentelemetry.io/otel/sdk/metric") {
		settings["hasMeterSDK"] = "true"
	}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		t.args = slices.Insert(t.args, 0, "-X", autoPath+"."+name+"="+settings[name])
	}
	if p.Patched {
		order, err := p.initOrder(t.args[len(t.args)-1], imports)
		if err != nil {
			return err
		}
		t.args = slices.Insert(t.args, 0, "-X", patch.InitOrderVariable+"="+order)
	}

	for _, pkg := range pipeline.packages {
		if !imports.has(pkg.ImportPath) && pkg.Export != "" {
			imports.archives[pkg.ImportPath] = pkg.Export
		}
	}
	boot, err := disguise(imports.archives[bootPath], p.Core[bootPath])
	if err != nil {
		return err
	}
	maps.Copy(imports.archives, p.Core)
	if imports.archives[bootPath], err = t.scratch("boot.a", boot); err != nil {
		return err
	}
	if t, err = t.withImports(imports); err != nil {
		return err
	}
	out, err := t.try()
	if err != nil && bytes.Contains(out, []byte("fingerprint mismatch")) {
		out = append(out, "lockspan: the library was built on another form of that package than the program has; "+
			"build without the flag, overlay or test that changes it\n"...)
	}
	_, _ = os.Stdout.Write(out) // the exit code tells in any case
	return err
}

// modulesBrought returns the modules of the core and the pipeline.
func (p *Plan) modulesBrought(built pipeline) []debug.Module {
	// The pipeline's build has a core too, which is not linked.
	beyondCore := slices.DeleteFunc(slices.Clone(built.packages), func(pkg builtPackage) bool { return p.Core[pkg.ImportPath] != "" })
	return slices.Concat([]debug.Module{p.Release}, p.CoreModules, modulesOf(beyondCore))
}

// neverReused changes the linker's first build ID, which is the go command's. Only a
// binary that has that one is kept in its cache, or later taken to be up to date.
func (t tool) neverReused(salt string) tool {
	t.args = slices.Clone(t.args)
	if i := slices.IndexFunc(t.args, func(arg string) bool { return strings.HasPrefix(arg, "-buildid=") }); i >= 0 {
		t.args[i] = "-buildid=" + digest(t.args[i], salt)
	}
	return t
}
