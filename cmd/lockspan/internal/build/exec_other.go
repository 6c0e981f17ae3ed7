//go:build !unix

package build

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
)

// execGo runs the go command and waits for it. That gets the console's interrupts for itself.
func execGo(program string, args []string) (code int, err error) {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	cmd := exec.Command(program, args...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	err = cmd.Run()
	if exit := new(exec.ExitError); errors.As(err, &exit) {
		return exit.ExitCode(), nil
	}
	return 0, err
}
