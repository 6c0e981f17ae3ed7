package command

import (
	"bufio"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// stallOf runs a program until it logs a stall, and returns that line and its output.
func (m module) stallOf(program string) (stall, stdout string) {
	cmd, out := m.with("LOCKSPAN_STALL_AFTER=200ms").command(program, "stall"), new(strings.Builder)
	cmd.Stdout = out
	input, err := cmd.StdinPipe()
	m.check(err)
	log, err := cmd.StderrPipe()
	m.check(err)
	m.check(cmd.Start())
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if stall == "" && strings.Contains(lines.Text(), `"lock.stall"`) {
			stall = lines.Text()
			m.check(input.Close())
		}
	}
	m.check(cmd.Wait())
	return stall, out.String()
}

func TestTheBuildTellsWhatTheRuntimeAndTheSourceKnow(t *testing.T) {
	m, program := newModule(t), filepath.Join(t.TempDir(), "watched")
	if said := m.run(lockspan, "go", "build", "-o", program, "./watched").stderr; strings.Contains(said, "warning") {
		t.Fatal(said)
	}
	if labels := m.run(program, "labels").stdout; labels != `# labels: {"tenant":"acme"}`+"\n" {
		t.Errorf("the profile has the labels:\n%s", labels)
	}
	m.expect(waits(m.run(program, "wrappers").stderr), "main.vault.mu main.(*vault).audit ")

	stall, stdout := m.stallOf(program)
	m.expect(stall, `"lock.holder.request":"GET /audit"`, `"lock.holder.inherited":true`, `"lock.holder.status":"syscall"`, "main.awaitInput")
	m.expect(stdout, "the world was stopped 0 times")
}

func TestTheFastPathsOfLocksCallNothingButTheirSlowPaths(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("only amd64 finds a lock's caller with no call")
	}
	m, program := newModule(t), filepath.Join(t.TempDir(), "watched")
	m.run(lockspan, "go", "build", "-o", program, "./watched")
	code := m.run("go", "tool", "objdump", "-s", `policy\.\(\*(Mutex|RWMutex)\)\.(Lock|RLock)$`, program).stdout
	m.expect(code, "(*Mutex).lockSlow", "(*RWMutex).rLockSlow")
	slow := regexp.MustCompile(`Slow\(|core\.(Lock|By)\(|runtime\.morestack`)
	for line := range strings.Lines(code) {
		if strings.Contains(line, "CALL") && !slow.MatchString(line) {
			t.Error(line)
		}
	}
}

func TestBlameAgreesWithTheGroundTruthUnderTheCommandToo(t *testing.T) {
	m := module{T: t, dir: checkout, env: []string{"LOCKSPAN_DETAIL=off"}} // the tests start their own observer
	m.run(lockspan, "go", "test", "-count=1", "-vet=off", "-run", "RightRequestAndRightHolder|^TestStall(ed|Says|Shows|Names)|^TestLeak|LongHold|StackOfAWaiting", "./trace")
}

func TestOnAGoThatThePatchesWereNotCheckedOnTheBuildWorksAndSaysOnceWhatIsLost(t *testing.T) {
	soakOnly(t, "the standard library")
	m, command := newModule(t), filepath.Join(t.TempDir(), "lockspan")
	build := exec.Command("go", "build", "-o", command, "-ldflags=-X=github.com/lockspan/lockspan/cmd/lockspan/internal/patch.checked=go1.1", "./cmd/lockspan")
	build.Dir = checkout
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	r := m.try(command, "go", "test", "-vet=off", "./checks/commented", "./checks/deadlock")
	m.expect(r.stdout, "ok  \texample.com/app/checks/commented", "FAIL\texample.com/app/checks/deadlock")
	if strings.Count(r.stderr, "the runtime is left as it is") != 1 {
		t.Error(r.stderr)
	}
}
