// Package twins tests that a program built by "lockspan go" does what the plain one does.
//
// Each directory of testdata/corpus is one program, which is built both ways. A case is an
// exported method of that program's type cases. It is run in a process of its own under each of
// the settings, and both builds must give the same output, exit code, signal and race reports.
// So a case prints what it sees, and asserts nothing. Package twin has what cases share.
package twins
