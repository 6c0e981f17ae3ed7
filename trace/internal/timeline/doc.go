// Package timeline finds out where a request's time went.
//
// It has two sources. The patched runtime keeps each goroutine's recent laps: when it ran, what it
// waited for, and who woke it (lap.go). And package capture keeps the long waits for locks, with their
// holders. A build without the patch has only the second.
//
// A request's time is that of its own goroutine, which is a row of segments (request.go). A wait among
// those has a cause further on, and which one may change as the wait goes by. So the wait is cut into
// slices, and the middle of each is followed, as a profiler would sample it (chain.go):
//
//	request   |--- running ---|------------ waits for a reply ------------|
//	worker          |-- another job: sleeps --|-- waits for a lock --|-- runs --|
//	holder                            |--------- in a system call ---|
//	                               ^       ^       ^       ^       ^       ^
//
// Each step asks who the goroutine was waiting for at that moment, and then what that one was doing:
//
//   - for a lock or pool, its holders, each for its share (locks.go);
//   - for a channel of tokens, those who kept one (others.go);
//   - otherwise whoever ended the wait;
//   - and if nobody has, the receiver of a send, or else the goroutine's children (others.go).
//
// It runs on the collector. It may stop one goroutine at a time, to see what that is doing now.
package timeline
