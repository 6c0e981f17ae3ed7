// Package copied copies each primitive, for go vet to report.
package copied

import "github.com/lockspan/lockspan/aqs"

type embedding struct{ aqs.Mutex }

func mutex(aqs.Mutex)                     {}
func rwMutex(aqs.RWMutex)                 {}
func reentrantLock(aqs.ReentrantLock)     {}
func reentrantRWLock(aqs.ReentrantRWLock) {}
func cond(aqs.Cond)                       {}
func semaphore(aqs.Semaphore)             {}
func latch(aqs.CountDownLatch)            {}
func synchronizer(aqs.Synchronizer)       {}
func embedded(embedding)                  {}
