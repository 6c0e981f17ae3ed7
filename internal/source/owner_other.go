//go:build !unix

package source

import "io/fs"

// othersCanWrite trusts the system, which gives each user a cache and a temporary directory.
func othersCanWrite(fs.FileInfo) bool { return false }
