// Package prose has the words for everything that lockspan tells a person in more than one place.
// The records' String methods, the console log, the live page, "lockspan report" and "lockspan go test"
// all call it, so that they say one thing in one way. It also makes text safe for a terminal, and wraps it.
//
// Its input is plain strings and numbers, since the report has only what a log gives it. It has no state,
// and runs on its caller's goroutine.
package prose
