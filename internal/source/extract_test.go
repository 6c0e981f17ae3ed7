package source

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

// places gives a test its own user cache, build cache and temporary directory.
func places(t *testing.T) (userCache, goCache, temp string) {
	if runtime.GOOS != "linux" {
		t.Skip("the variables are Linux's")
	}
	userCache, goCache, temp = t.TempDir(), t.TempDir(), t.TempDir()
	t.Setenv("HOME", "")
	t.Setenv("XDG_CACHE_HOME", userCache)
	t.Setenv("TMPDIR", temp)
	return userCache, goCache, temp
}

func extractUnder(t *testing.T, want, goCache string) string {
	t.Helper()
	dir, err := Extract(goCache)
	if err != nil || !strings.HasPrefix(dir, want) {
		t.Fatalf("got %q, %v; want it under %s", dir, err, want)
	}
	return dir
}

// contents has the mode and text of all that is in dir.
func contents(t *testing.T, dir string) map[string]string {
	found := make(map[string]string)
	check(t, filepath.Walk(dir, func(name string, info fs.FileInfo, err error) error {
		if err == nil {
			text, _ := os.ReadFile(name) // a directory has none
			found[name] = info.Mode().String() + string(text)
		}
		return err
	}))
	return found
}

func TestWithNoHomeTheBuildCacheServesAndThenTheTemporaryDirectory(t *testing.T) {
	_, goCache, temp := places(t)
	t.Setenv("XDG_CACHE_HOME", "")
	extractUnder(t, goCache, goCache)
	extractUnder(t, temp, "off")
}

func TestAReadOnlyCacheIsPassedOver(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("nothing is read-only to root")
	}
	userCache, goCache, _ := places(t)
	dir := extractUnder(t, userCache, goCache)
	check(t, os.Chmod(dir, 0o555))
	defer func() { check(t, os.Chmod(dir, 0o755)) }()
	extractUnder(t, goCache, goCache)
}

func TestWithNoPlaceAtAllTheErrorSaysWhatToSet(t *testing.T) {
	places(t)
	t.Setenv("XDG_CACHE_HOME", os.DevNull)
	t.Setenv("TMPDIR", os.DevNull)
	if _, err := Extract(os.DevNull); err == nil || !strings.Contains(err.Error(), "set GOCACHE") {
		t.Error(err)
	}
}

func TestACacheThatAnotherUserCanChangeIsNotUsed(t *testing.T) {
	for name, share := range map[string]func(t *testing.T, cache string){
		"open to a group": func(t *testing.T, cache string) { check(t, os.Chmod(cache, 0o775)) },
		"a link": func(t *testing.T, cache string) {
			check(t, os.Rename(cache, cache+".moved"))
			check(t, os.Symlink(cache+".moved", cache))
		},
		"another's": func(t *testing.T, cache string) {
			if err := os.Chown(cache, os.Geteuid()+1, -1); err != nil {
				t.Skip(err)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			userCache, goCache, _ := places(t)
			share(t, filepath.Dir(extractUnder(t, userCache, goCache)))
			extractUnder(t, goCache, goCache)
		})
	}
}

func TestEveryUserCanReadTheFiles(t *testing.T) {
	userCache, goCache, _ := places(t)
	for name, found := range contents(t, extractUnder(t, userCache, goCache)) {
		if found[0] != 'd' && !strings.HasPrefix(found, "-rw-r--r--") {
			t.Fatal(name, found[:10])
		}
	}
}

func TestADamagedCacheIsMended(t *testing.T) {
	userCache, goCache, _ := places(t)
	dir := extractUnder(t, userCache, goCache)
	in := func(name string) string { return filepath.Join(dir, name) }
	check(t, WriteFile(in(".plans/kept"), nil))
	want := contents(t, dir)

	text, err := os.ReadFile(in("aqs/mutex.go"))
	check(t, err)
	text[len(text)/2]++
	check(t, os.WriteFile(in("aqs/mutex.go"), text, 0o644))
	check(t, os.Truncate(in("go.mod"), 0))
	check(t, os.RemoveAll(in("trace")))
	check(t, os.Remove(in("go.sum")))
	check(t, os.Mkdir(in("go.sum"), 0o755))
	check(t, WriteFile(in("aqs/stray.go"), []byte("package stray")))
	check(t, WriteFile(in("vendor/modules.txt"), nil))

	if !maps.Equal(contents(t, extractUnder(t, dir, goCache)), want) {
		t.Error("it differs from a new one")
	}
}
