//go:build unix && !linux

package stdio

import "golang.org/x/sys/unix"

// leavesRoom cannot tell: these systems do not show a writer what is unread.
func leavesRoom(int, *unix.Stat_t, int) bool { return true }
