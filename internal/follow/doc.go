// Package follow knows which request each goroutine is working for, so that a plain Lock, which
// has no context, can be reported under the right span. It prefers no answer to a wrong one.
//
// # How a goroutine gets its request
//
// A span processor calls [Started] and [Ended] for every span of the program. [Bind] and [Serve]
// do the same for work that has no span of its own on the goroutine. Each start makes a node
// (node.go), and pushes it on the calling goroutine's stack of nodes. A goroutine's request is then:
//
//  1. the innermost active node on its own stack, or if there is none,
//  2. the node that was innermost on its creator's stack at the go statement, for as long as that
//     span or one of its ancestors is open (inheritance.go).
//
// Two hash tables find the nodes: one by span id, and one by goroutine, which leads to the top of
// its stack (table.go). The questions that the observer asks are in request.go.
// The outermost node of a request is also timed (measure.go).
//
// # When a span stops counting
//
// A span may be ended on another goroutine, or never. So nothing is popped from a stack. An end
// only sets a flag in the node, and readers skip the nodes that are no longer active. A span stops
// being active on the goroutine that started it when
//
//   - it ends;
//   - its local root ends, which is the outermost span of the same request on that goroutine; or
//   - the goroutine starts its next request (next_request.go).
//
// # Goroutines
//
// All of this runs on the program's goroutines, and the questions also on the observer's. Only a
// goroutine itself pushes on its stack. A node is complete before it is put in a table, and only
// its atomic fields change afterwards, so any goroutine can walk the nodes without a mutex.
//
// The package takes the mutexes of its own tables, and may set a goroutine's profiler labels to an
// equal set (labels.go). It is careful about which methods of a span or a context it calls, since
// those may be the program's code: see span.go and context.go.
package follow
