//go:build linux

package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"syscall"
	"time"
	"unsafe"
)

const startLimit = time.Minute

// measure starts a server, and returns the CPU time that it takes for l's requests.
func measure(command, env []string, l load) (time.Duration, error) {
	if len(command) == 0 {
		return 0, errors.New("the command is empty")
	}
	client := l.newClient()
	defer client.CloseIdleConnections()
	if get(client, l.url) == nil {
		return 0, fmt.Errorf("another server already answers at %s", l.url)
	}

	server := exec.Command(command[0], command[1:]...)
	server.Env = append(os.Environ(), env...)
	server.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if _, err := server.StdinPipe(); err != nil { // some servers run until their input ends
		return 0, err
	}
	if err := server.Start(); err != nil {
		return 0, err
	}
	exited := make(chan struct{})
	go func() {
		_ = server.Wait()
		close(exited)
	}()
	defer func() {
		_ = server.Process.Kill()
		<-exited
	}()

	if err := awaitAnswer(client, l.url, exited); err != nil {
		return 0, err
	}
	if err := l.send(client, l.warmUp); err != nil {
		return 0, err
	}
	before, beforeErr := cpuTime(server.Process.Pid)
	sendErr := l.send(client, l.requests)
	after, afterErr := cpuTime(server.Process.Pid)
	return after - before, errors.Join(beforeErr, sendErr, afterErr)
}

func awaitAnswer(client *http.Client, url string, exited <-chan struct{}) error {
	limit := time.After(startLimit)
	for {
		err := get(client, url)
		if err == nil {
			return nil
		}
		select {
		case <-exited:
			return errors.New("it exited before it answered; run it alone to see why")
		case <-limit:
			return fmt.Errorf("no answer in %v: %w", startLimit, err)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// cpuTime returns the time that all threads of a process have run for, in it and in the kernel.
func cpuTime(pid int) (time.Duration, error) {
	const scheduledTime = 2
	clock := ^pid<<3 | scheduledTime // as clock_getcpuclockid(3) makes it
	var t syscall.Timespec
	_, _, errno := syscall.Syscall(syscall.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&t)), 0)
	if errno != 0 {
		return 0, fmt.Errorf("reading its CPU time: %w", errno)
	}
	return time.Duration(t.Nano()), nil
}
