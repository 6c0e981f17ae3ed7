package e2e

import (
	"bytes"
	"math/rand/v2"
	"net"
	"os/exec"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// patience bounds every poll. Only a failing test uses it up.
const patience = time.Minute

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

var (
	firstPort  = 20000 + rand.IntN(10000)
	portsTried atomic.Int32
)

// freeAddress stays below the ports that the kernel hands out, so that no other
// socket is given this one before its server starts, or while that restarts.
func freeAddress(t *testing.T) string {
	t.Helper()
	var address string
	eventually(t, "a free port", func() bool {
		address = net.JoinHostPort("127.0.0.1", strconv.Itoa(firstPort+int(portsTried.Add(1))))
		listener, err := net.Listen("tcp", address)
		return err == nil && listener.Close() == nil
	})
	return address
}

// output can be read while it is being written.
type output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// process is a program that ends with its test, if not before.
type process struct {
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
	err            error // set before exited is closed
}

// startProcess gives the program no environment but env, and returns once it is ready.
func startProcess(t *testing.T, path string, args, env []string, ready func(*process) bool) *process {
	t.Helper()
	p := &process{cmd: exec.Command(path, args...), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append([]string{}, env...), &p.stdout, &p.stderr
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		p.err = p.cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.stderr.String(); t.Failed() {
			t.Logf("the log of %s ends:\n%s", path, log[max(0, len(log)-4000):])
		}
	})
	eventually(t, path+" to start", func() bool {
		if p.hasExited() {
			t.Fatalf("%s exited: %v", path, p.err)
		}
		return ready(p)
	})
	return p
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails if it has exited already
	<-p.exited
}

// terminate stops p as Docker would, and returns how it exited.
func (p *process) terminate(t *testing.T) error {
	t.Helper()
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	eventually(t, p.cmd.Path+" to exit", p.hasExited)
	return p.err
}
