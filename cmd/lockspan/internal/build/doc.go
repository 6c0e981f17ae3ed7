// Package build is "lockspan go". It runs the go command with itself as the -toolexec, and so
// stands between that command and its compiler, assembler and linker.
//
// It runs in the command's processes, and never in the user's program. It writes only to lockspan's
// cache (see package source), to the module cache, and to the go command's scratch directories.
//
// # Words
//
// The library is lockspan's own module, whose source the command carries. A program gets two parts
// of it:
//
//   - The core is the locks and what they need of the library. Any package may come to import it.
//     The foundation is the standard packages that the core imports, which therefore cannot.
//   - The pipeline is the observer and its exporters. No package imports it but main, and that only
//     for its initialization.
//
// # A build
//
//  1. [Go] reads the command line, makes a [Plan] and builds the core (gocommand.go, core.go).
//     It saves the plan in a file, and hands over to the go command.
//  2. The go command starts this program again for each run of a tool (toolexec.go).
//  3. For the compiler, the name "sync" is pointed at a stand-in from the core, so no lock is
//     swapped by editing source (compile.go, swap.go). The package also gets its rows of the table
//     of patches (patches.go), and the names of its locks (names.go).
//  4. For the linker, the pipeline is built against the archives of OpenTelemetry that the program
//     has (link.go, pipeline.go). All else that it needs is compiled under private import paths, so
//     that no version of the program's moves (private.go).
//
// The core and the pipeline are built by further go commands, in the library's module (library.go).
// They can be linked with the program because all three builds take the standard library from the
// same entries of the build cache, which Plan.Identity keeps apart from those of ordinary builds.
package build
