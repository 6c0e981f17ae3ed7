package build

import (
	"bytes"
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
	built, err := p.buildPipeline(imports, info.otelVersion())
	if err != nil {
		return err
	}
	for _, m := range p.modulesBrought(built) {
		info.add(m)
	}
	imports.info = info.quoted()
	if built.warning != nil {
		warn("%v", built.warning)
		t = t.neverReused(imports.info)
	}

	// This looks at the program's own packages, and so comes before ours are added.
	variables, err := p.linkerVariables(t, imports)
	if err != nil {
		return err
	}
	for _, variable := range variables {
		t.args = slices.Insert(t.args, 0, "-X", variable)
	}
	if err := p.addArchives(t, imports, built); err != nil {
		return err
	}
	t, err = t.withImports(imports)
	if err != nil {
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

// linkerVariables returns what the running program is told of its build, each as "package.name=value".
func (p *Plan) linkerVariables(t tool, program *importcfg) ([]string, error) {
	variables := []string{autoPath + ".accepted=" + strings.Join(p.Accept, "\n")}
	if program.has(otelPath + "/sdk/metric") {
		variables = append(variables, autoPath+".hasMeterSDK=true")
	}
	if p.Test {
		// Any value would do. This one changes the binary, by which a test's result is also cached.
		variables = append(variables, autoPath+".isTest="+p.environmentDigest())
	}
	if p.Patched {
		mainArchive := t.args[len(t.args)-1]
		order, err := p.initOrder(mainArchive, program)
		if err != nil {
			return nil, err
		}
		variables = append(variables, patch.InitOrderVariable+"="+order)
	}
	return variables, nil
}

// addArchives gives the linker the pipeline and the core.
//
// Package main was compiled against the core's package boot, which does nothing. The pipeline's
// root has the same import path, and is linked in its place. The linker would refuse that, unless
// the root has the fingerprint that main expects.
func (p *Plan) addArchives(t tool, imports *importcfg, built pipeline) error {
	for _, pkg := range built.packages {
		if !imports.has(pkg.ImportPath) && pkg.Export != "" {
			imports.archives[pkg.ImportPath] = pkg.Export
		}
	}
	root, err := withFingerprintOf(imports.archives[bootPath], p.Core[bootPath])
	if err != nil {
		return err
	}
	maps.Copy(imports.archives, p.Core)
	imports.archives[bootPath], err = t.scratch("boot.a", root)
	return err
}

// modulesBrought returns the modules of the core and the pipeline.
func (p *Plan) modulesBrought(built pipeline) []debug.Module {
	// The pipeline's build has a core too, which is not linked.
	inCore := func(pkg builtPackage) bool { return p.Core[pkg.ImportPath] != "" }
	beyondCore := slices.DeleteFunc(slices.Clone(built.packages), inCore)
	return slices.Concat([]debug.Module{p.Release}, p.CoreModules, modulesOf(beyondCore))
}

// neverReused makes the next build link again. It changes the linker's first build ID, which is the
// go command's. Only a binary that has that one is kept in its cache, or taken to be up to date.
func (t tool) neverReused(salt string) tool {
	t.args = slices.Clone(t.args)
	for i, arg := range t.args {
		if strings.HasPrefix(arg, "-buildid=") {
			t.args[i] = "-buildid=" + digest(arg, salt)
			break
		}
	}
	return t
}
