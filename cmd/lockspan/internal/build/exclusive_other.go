//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package build

func exclusively(string) (release func()) { return func() {} }
