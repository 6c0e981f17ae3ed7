package verdict

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/lockspan/lockspan/internal/callsite"
	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/internal/prose"
)

func faultAt(names ...string) *fault {
	f := &fault{doubt: "It may be harmless."}
	for _, name := range names {
		lock := new(probe.Lock)
		lock.Naming.Set(name)
		f.addUse(lock, []callsite.Frame{{Function: "shop." + name, File: "/src/" + name + ".go", Line: 1}}, "it holds %s", quoted(lock))
	}
	f.title = f.list()
	return f
}

func TestAReportFitsItsColumnsAndHasOnlyText(t *testing.T) {
	for _, line := range strings.Split(faultAt(strings.Repeat("long", 60), "a\x1b[2Jb\nc", strings.Repeat("在庫", 40)).text(1), "\n") {
		if prose.Width(line) > columns || strings.ContainsFunc(line, prose.Unsafe) {
			t.Errorf("%q", line)
		}
	}
}

func TestTheFlagOfAReportAcceptsItWhenPastedIntoAShell(t *testing.T) {
	shell, err := exec.LookPath("sh")
	if err != nil {
		t.Skip(err)
	}
	f := faultAt("sql.DB (pool of 1)", "$HOME's", strings.Repeat("a b", 70))
	text := f.text(0)
	_, word, _ := strings.Cut(text, "-accept=")
	names, err := exec.Command(shell, "-c", "printf %s "+word).Output()
	if err != nil {
		t.Fatal(err)
	}
	if !f.accepted([]string{string(names)}) || faultAt("$HOME's").accepted([]string{string(names)}) {
		t.Errorf("the shell made %s of:\n%s", names, text)
	}
}
