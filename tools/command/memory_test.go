package command

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestSwappedLocksCanBeTreatedAsPlainMemory(t *testing.T) {
	m := newModule(t)
	plain, swapped := filepath.Join(t.TempDir(), "plain"), filepath.Join(t.TempDir(), "swapped")
	m.run("go", "build", "-o", plain, "./memory")
	said := m.run(lockspan, "go", "-v", "build", "-o", swapped, "./memory").stderr
	m.expect(said, "example.com/app/page: swapped", "example.com/app/native: swapped")

	for _, c := range []struct {
		name, argument string
		bouts          int
	}{
		{"carved from bytes by another package", "carved", 5},
		{"mapped and then unmapped", "mapped", 6},
		{"beside a buffer that is given to C", "cgo", 2},
		{"copied while idle", "copied", 3},
		{"zeroed and reused", "zeroed", 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			m := module{T: t, dir: m.dir}
			// With no rate limit, every long wait has a line. The runtime overwrites what it
			// frees, so that a pointer which it did not see does harm at once.
			got := m.with("LOCKSPAN_RATE_LIMIT=0", "GODEBUG=clobberfree=1").run(swapped, c.argument)
			if want := m.run(plain, c.argument).stdout; got.stdout != want {
				t.Errorf("got:\n%swith sync:\n%s", got.stdout, want)
			}
			log := waits(got.stderr)
			for _, wait := range []string{"page.Page.mu example.com/app/page.(*Page).Add", "page.Page.rw example.com/app/page.(*Page).Write"} {
				if n := strings.Count(log, wait); n != c.bouts {
					t.Errorf("%d of %q, want %d, in:\n%s", n, wait, c.bouts, log)
				}
			}
		})
	}
}
