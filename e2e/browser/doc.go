// Package browser tests the live page in headless Chromium, against real locks.
//
// The tests need chromium on PATH, or a browser's path in CHROMIUM. They never
// download one. To keep a picture of each state of the page:
//
//	go test -run Fits -screenshots DIRECTORY
package browser
