// Package release holds the tests of lockspan as a module: that it installs,
// that its imports run one way, and that its API only grows.
package release
