// Package redirects changes the variables of package os, before lockspan has started.
package redirects

import "os"

func init() {
	switch os.Getenv("TWIN_CASE") {
	case "ReplacesOsStderrInAnInit":
		os.Stderr = os.Stdout
	case "DropsItsArgumentsInAnInit":
		os.Args = nil
	}
}
