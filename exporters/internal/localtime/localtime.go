// Package localtime gives the log the local time without using [time.Local]. That reads
// TZ once, at its first use, and a program may set TZ in main.
package localtime

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// Now is [time.Now], except under "lockspan go", where its zone is a copy of the local one.
func Now() time.Time {
	if !runtimelink.Patched || runtime.GOOS == "windows" { // which has no TZ
		return time.Now()
	}
	return time.Now().In(zone())
}

var zone = sync.OnceValue(loadZone)

// loadZone follows package time's rules for Unix.
func loadZone() *time.Location {
	name, set := os.LookupEnv("TZ")
	if !set {
		name = "/etc/localtime"
	}
	zone, err := load(strings.TrimPrefix(name, ":"))
	if err != nil {
		return time.UTC
	}
	return zone
}

func load(name string) (*time.Location, error) {
	if !strings.HasPrefix(name, "/") {
		return time.LoadLocation(name)
	}
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return time.LoadLocationFromTZData(name, data)
}
