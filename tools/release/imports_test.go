package release

import (
	"slices"
	"strings"
	"testing"
)

// linked returns the packages outside the standard library that pkg links.
func linked(t *testing.T, pkg string) []string {
	t.Helper()
	out, _ := shell{dir: checkout(t)}.run(t, "go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", pkg)
	return strings.Fields(out)
}

func TestAQSLinksNothingButGoid(t *testing.T) {
	others := slices.DeleteFunc(linked(t, "./aqs"), func(pkg string) bool {
		return strings.HasPrefix(pkg, modulePath+"/aqs") || strings.HasPrefix(pkg, modulePath+"/internal/")
	})
	if want := []string{"github.com/petermattis/goid"}; !slices.Equal(others, want) {
		t.Errorf("aqs links %v, want %v", others, want)
	}
}

func TestTraceLinksNoDestination(t *testing.T) {
	for _, pkg := range linked(t, "./trace") {
		for _, banned := range []string{modulePath + "/exporters", "otel/sdk", "otel/exporters", "zerolog"} {
			if strings.Contains(pkg, banned) {
				t.Errorf("trace links %s", pkg)
			}
		}
	}
}

func TestTheSampleServiceUsesOnlyThePublicAPI(t *testing.T) {
	out, _ := shell{dir: checkout(t)}.run(t, "go", "list", "-f", `{{join .Imports " "}}`, "./examples/...")
	imports := strings.Fields(out)
	if !slices.Contains(imports, modulePath+"/exporters") {
		t.Fatalf("the sample service does not import exporters: %v", imports)
	}
	for _, pkg := range imports {
		if strings.HasPrefix(pkg, modulePath) && strings.Contains(pkg, "/internal/") && !strings.Contains(pkg, "/examples/") {
			t.Errorf("the sample service imports %s", pkg)
		}
	}
}
