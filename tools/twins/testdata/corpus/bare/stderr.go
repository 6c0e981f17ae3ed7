package main

import (
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	_ "example.com/corpus/redirects"
	"example.com/corpus/twin"
)

// waitAndBeLogged gives lockspan the time to write the line for a wait.
func waitAndBeLogged() {
	twin.Wait()
	time.Sleep(200 * time.Millisecond)
}

// withUnreadStderr runs f in a child whose standard error is a pipe that nobody reads.
func withUnreadStderr(closed bool, f func()) {
	if twin.IsChild() {
		f()
		return
	}
	r, w, err := os.Pipe()
	twin.Check(err)
	defer r.Close()
	if closed {
		twin.Check(r.Close())
	}
	cmd := twin.Child()
	cmd.Stderr = w
	fmt.Println(cmd.Run())
}

func (cases) OutlivesTheReaderOfItsStandardError() {
	withUnreadStderr(true, func() {
		waitAndBeLogged()
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, syscall.SIGPIPE)
		waitAndBeLogged()
		fmt.Println("signals:", len(signals))
	})
}

func (cases) HasAWholePipeForItsStandardError() {
	withUnreadStderr(false, func() {
		waitAndBeLogged()
		twin.Check(syscall.SetNonblock(2, true))
		fmt.Println(syscall.Write(2, make([]byte, 64<<10)))
	})
}

func (cases) LimitsTheSizeOfItsFiles() {
	if !twin.IsChild() {
		file, err := os.CreateTemp("", "stderr")
		twin.Check(err)
		cmd := twin.Child()
		cmd.Stderr = file
		fmt.Println(cmd.Run())
		return
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGXFSZ)
	twin.Check(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{}))
	waitAndBeLogged()
	fmt.Println("signals:", len(signals))
}

func (cases) OpensAFileAfterClosingStandardError() {
	twin.Wait() // whatever opens descriptors for good has done so
	twin.Check(syscall.Close(2))
	file, err := os.CreateTemp("", "data")
	twin.Check(err)
	waitAndBeLogged()
	text, err := os.ReadFile(file.Name())
	fmt.Printf("%q %v\n", text, err)
}

func (cases) OpensAnInheritableFileAfterClosingStandardError() {
	twin.Wait()
	name := filepath.Join(os.TempDir(), "data")
	twin.Check(syscall.Close(2))
	fmt.Println(syscall.Open(name, syscall.O_CREAT|syscall.O_TRUNC|syscall.O_WRONLY, 0o600))
	waitAndBeLogged()
	text, err := os.ReadFile(name)
	fmt.Printf("%q %v\n", text, err)
}

func (cases) ReplacesOsStderrInAnInit() {
	waitAndBeLogged()
	fmt.Println(os.Stderr == os.Stdout)
}

func (cases) SetsItsTimeZoneLate() {
	waitAndBeLogged()
	twin.Check(os.Setenv("TZ", "Asia/Tokyo"))
	fmt.Println(time.Unix(0, 0))
}
