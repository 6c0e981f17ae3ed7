package build

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestADamagedCopyOfTheCommandIsBuiltAgain(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a shell script stands in for go")
	}
	p := &Plan{Go: filepath.Join(t.TempDir(), "go"), Library: t.TempDir()}
	script := "#!/bin/sh\nmkdir -p \"$(dirname \"$3\")\" && printf whole >\"$3\" && printf + >>builds\n"
	if err := os.WriteFile(p.Go, []byte(script), 0o755); err != nil {
		t.Fatal(err)
	}
	expect := func(wantBuilds string) (name string) {
		t.Helper()
		name, err := p.buildSelf("go1.99")
		text, _ := os.ReadFile(name)
		builds, _ := os.ReadFile(filepath.Join(p.Library, "builds"))
		if err != nil || string(text) != "whole" || string(builds) != wantBuilds {
			t.Fatalf("got %q after builds %q: %v", text, builds, err)
		}
		return name
	}
	expect("+")
	if err := os.Truncate(expect("+"), 2); err != nil {
		t.Fatal(err)
	}
	expect("++")
}
