// Package naming gives each lock and pool a name that can be trusted: the same for all instances of
// one field, and different for locks that have nothing in common.
//
// The program's goroutines only record stacks, in tables that need no mutex. The names are worked
// out when they are asked for, under process-wide mutexes. That is on the observer's goroutines, or
// on the program's to word an error.
package naming
