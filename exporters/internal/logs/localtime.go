package logs

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/lockspan/lockspan/internal/runtimelink"
)

// LocalNow is [time.Now], except under "lockspan go", where its zone is a copy of the local one.
// [time.Local] reads TZ once, at its first use, and that use must not be ours: a program may set TZ in main.
func LocalNow() time.Time {
	if !runtimelink.Patched || runtime.GOOS == "windows" { // which has no TZ
		return time.Now()
	}
	return time.Now().In(localZone())
}

var localZone = sync.OnceValue(loadZone)

// loadZone follows package time's rules for Unix.
func loadZone() *time.Location {
	name, set := os.LookupEnv("TZ")
	if !set {
		name = "/etc/localtime"
	}
	zone, err := loadLocation(strings.TrimPrefix(name, ":"))
	if err != nil {
		return time.UTC
	}
	return zone
}

func loadLocation(name string) (*time.Location, error) {
	if !strings.HasPrefix(name, "/") {
		return time.LoadLocation(name)
	}
	data, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return time.LoadLocationFromTZData(name, data)
}
