//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package build

// lockFile does nothing where there is no flock. The lock only saves time.
func lockFile(string) (release func()) { return func() {} }
