// Package redirects gives package os another standard error, before lockspan has started.
package redirects

import "os"

func init() {
	if os.Getenv("TWIN_CASE") == "ReplacesOsStderrInAnInit" {
		os.Stderr = os.Stdout
	}
}
