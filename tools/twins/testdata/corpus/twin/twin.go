// Package twin runs one case of a program of the corpus, and has what the cases share. It must
// not import net, which would keep the runtime from reporting a deadlock.
package twin

import (
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"sync"
	"time"
)

// Main calls the method of cases that TWIN_CASE names, or else lists them on standard error.
func Main(cases any) {
	all := reflect.ValueOf(cases)
	if name := os.Getenv("TWIN_CASE"); name != "" {
		all.MethodByName(name).Interface().(func())()
		return
	}
	for i := range all.NumMethod() {
		fmt.Fprintln(os.Stderr, all.Type().Method(i).Name)
	}
}

// Common is embedded by each program's cases.
type Common struct{}

// Waits shows that the watched build is one.
func (Common) Waits() {
	Wait()
	fmt.Println("waited")
}

// Wait waits for a lock for long enough that lockspan has a line to write and spans to send.
func Wait() { WaitFor(new(sync.Mutex)) }

// WaitFor is Wait for a given lock, which it leaves free.
func WaitFor(l sync.Locker) {
	l.Lock()
	time.AfterFunc(30*time.Millisecond, l.Unlock)
	l.Lock()
	l.Unlock()
}

// Settle gives lockspan the time to write its lines and to begin an export.
func Settle() { time.Sleep(1300 * time.Millisecond) }

// Check marks a case as broken, which fails it even if both builds agree.
func Check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "broken case:", err)
		os.Exit(1)
	}
}

// IsChild reports whether this process was started by way of [Child].
func IsChild() bool { return os.Getenv("TWIN_CHILD") != "" }

// Child returns a command that runs the same case again, for one that needs a parent's help.
func Child() *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), "TWIN_CHILD=1")
	cmd.Stdout = os.Stdout
	return cmd
}

// Times runs f in so many children, one after the other, and prints how they ended.
func Times(n int, f func()) {
	if IsChild() {
		f()
		return
	}
	endings := make(map[string]int)
	for range n {
		cmd := Child()
		_ = cmd.Run() // its state says why
		endings[cmd.ProcessState.String()]++
	}
	fmt.Println(endings)
}
