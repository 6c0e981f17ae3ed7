// Package inits records the order in which the packages below it are initialized. None of those
// imports another, so only their names decide it.
package inits

var Order []string
