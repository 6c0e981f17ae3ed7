// Package command tests "lockspan go" on the small programs in testdata.
//
// A change to aqs or to the command makes it compile the standard library anew, and so
// does each set of flags. So the tests keep to the two sets that the twins use too: none, and
// -race -trimpath. A test that needs another runs only with LOCKSPAN_SOAK=1.
package command
