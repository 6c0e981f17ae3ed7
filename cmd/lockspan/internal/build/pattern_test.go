package build

import (
	"regexp"
	"testing"
)

func TestPatternsMatchAsTheGoCommandsDo(t *testing.T) {
	for pattern, want := range map[string]bool{
		"net/http": true, "net/...": true, "net/http/...": true, "n...p": true, "std": true, "all": true,
		"net": false, "net/htt.": false, "net/http/pprof/...": false, "": false,
	} {
		if got := matches([]string{pattern}, "net/http", true); got != want {
			t.Errorf("%q: got %v", pattern, got)
		}
	}
}

// An unmarked dependency would share its entry in the build cache with a program's copy.
func TestEveryDependencyIsMarkedAsPrivate(t *testing.T) {
	text := append(Current.Mod(), Oldest.Mod()...)
	modules := regexp.MustCompile(`(?m)^\t(\S+) v`).FindAllSubmatch(text, -1)
	if len(modules) == 0 {
		t.Fatal(string(text))
	}
	for _, module := range modules {
		if path := string(module[1]); !matches(dependencyHosts, path, false) && path != "pgregory.net/rapid" { // only tests import that
			t.Errorf("dependencyHosts lacks %s", path)
		}
	}
}
