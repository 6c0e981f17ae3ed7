//go:build !unix

package build

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
)

// become waits for the go command, which gets the console's interrupts for itself.
func become(program string, args []string) (code int, err error) {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	err = cmd.Run()
	if exit := new(exec.ExitError); errors.As(err, &exit) {
		return exit.ExitCode(), nil
	}
	return 0, err
}
