package command

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestOtherSubcommandsArePassedToGo(t *testing.T) {
	m := newModule(t)
	for _, line := range []string{
		"", "help", "help build", "version", "env GOMOD", "-C store list", "list -C store", "list -exclude x", "list -tags",
		"mod edit -json", "generate ./store", "tool", "vet ./absent", "nonsense",
	} {
		want := m.try("go", strings.Fields(line)...)
		for _, ours := range []string{"go ", "go -v -exclude std "} {
			if got := m.try(lockspan, strings.Fields(ours+line)...); got != want {
				t.Errorf("%s: got %+v\nwant %+v", ours+line, got, want)
			}
		}
	}
}

func TestVersionNamesOurOwn(t *testing.T) {
	m := newModule(t)
	version := regexp.MustCompile(`\tmod\t\S+\t(\S+)`).FindStringSubmatch(m.run("go", "version", "-m", lockspan).stdout)[1]
	m.expect(m.run(lockspan, "version").stdout, "lockspan version "+version+" ")
}

func TestAnOverlayIsTracedWhateverItsFilesAreCalled(t *testing.T) {
	m, elsewhere := newModule(t), t.TempDir()
	replace := map[string]string{
		m.path("store/store.go"): filepath.Join(elsewhere, "store.txt"),
		m.path("plain/main.go"):  filepath.Join(elsewhere, "1"),
	}
	for original, replacement := range replace {
		m.check(os.Rename(original, replacement))
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	m.check(err)
	m.check(os.WriteFile(m.path("overlay.json"), overlay, 0o644))
	m.expect(waits(m.run(lockspan, "go", "run", "-overlay=overlay.json", "./plain", "waits").stderr),
		"store.Store.mu example.com/app/store.(*Store).Put "+m.path("store/store.go")+":21", "main.queue.mu main.(*queue).put")
}
